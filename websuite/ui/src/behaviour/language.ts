/** Q for CodeMirror: its colours, its indentation, and completion from what the model publishes. */
import type { CompletionContext, CompletionResult } from "@codemirror/autocomplete";
import { indentService, StreamLanguage } from "@codemirror/language";
import type { Schemas } from "../api/client";

const WORD = /['\p{L}\p{N}_$&?!#:*+/<=>.%-]*/u;
const KEYWORDS = ["defscenario", "defmetascenario", "&pattern", "go", "set!", "and", "or", "not", "list", "otherwise"];

const language = StreamLanguage.define({
  languageData: { commentTokens: { line: ";" }, closeBrackets: { brackets: ["(", '"'] } },
  token(stream) {
    if (stream.eatSpace()) return null;
    if (stream.match(/;.*/)) return "comment";
    if (stream.match(/"(\\.|[^"\\])*"?/)) return "string";
    if (!stream.match(WORD) || !stream.current()) return (stream.next(), null);
    const word = stream.current();
    if (KEYWORDS.includes(word)) return "keyword";
    if (/^(#[tf]|[-+]?\.?\d.*)$/.test(word)) return "number";
    return word.startsWith("'") ? "string" : /^[?!]/.test(word) ? "className" : null;
  },
});

/** The places of the brackets that are open at the end of a text, and the word after each. */
function openForms(text: string) {
  const open: { column: number; head: string; after: number }[] = [];
  for (const found of text.matchAll(/;.*|"(?:\\.|[^"\\\n])*"|\)|\(([^\s()]*)/g)) {
    const column = found.index - text.lastIndexOf("\n", found.index) - 1;
    if (found[0] === ")") open.pop();
    else if (found[0].startsWith("(")) open.push({ column, head: found[1]!, after: found.index });
  }
  return open;
}

const indentation = indentService.of(({ state }, position) => {
  const form = openForms(state.sliceDoc(0, position)).at(-1);
  return form ? form.column + (form.head && form.head !== "#t" ? 2 : 1) : 0;
});

export function q(phrases: Schemas["Phrase"][], states: string[]) {
  const complete = (context: CompletionContext): CompletionResult | null => {
    const word = context.matchBefore(WORD);
    if (!word || (!word.text && !context.explicit)) return null;
    const before = context.state.sliceDoc(0, word.from);
    const forms = openForms(before);
    const meta = forms[0]?.head === "defmetascenario";
    const own = phrases.filter(({ group }) => group.startsWith("Scenarios") !== meta);
    const described = ({ name, help }: Schemas["Phrase"]) => ({ label: name, info: help });
    const head = forms.at(-1)?.head;
    const keywords = own.find(({ name }) => name === head)?.keywords ?? {};
    const choices = /^one of (.*)/.exec(keywords[/(:\S+)\s+$/.exec(before)?.[1] ?? ""] ?? "")?.[1];
    const options = before.endsWith("(")
      ? [...own.filter(({ name }) => !name.startsWith("'")).map(described), ...KEYWORDS.map((label) => ({ label }))]
      : word.text.startsWith(":")
        ? Object.entries(keywords).map(([label, detail]) => ({ label, detail }))
        : head === "go"
          ? states.map((label) => ({ label }))
          : (choices?.split(", ").map((choice) => ({ label: `'${choice}` })) ??
            own.filter(({ name }) => name.startsWith("'") && head?.endsWith("Environment")).map(described));
    return { from: word.from, options };
  };
  return [language, indentation, language.data.of({ autocomplete: complete })];
}
