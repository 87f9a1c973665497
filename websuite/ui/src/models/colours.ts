/** The editor in the app's own colours, each with enough contrast in light and dark. */
import { HighlightStyle, syntaxHighlighting } from "@codemirror/language";
import { EditorView } from "@codemirror/view";
import { tags } from "@lezer/highlight";

export function colours(dark: boolean) {
  const [keyword, text, number, name] = dark
    ? ["#f5ad8c", "#9bd4ae", "#9cc5f2", "#d5b5ee"]
    : ["#a03b15", "#1f6640", "#1d5596", "#6d3d91"];
  const frame = {
    "&": { fontSize: "13px" },
    "&.cm-focused": { outline: "none" },
    ".cm-scroller": { fontFamily: "var(--mantine-font-family-monospace)", lineHeight: "1.55" },
    ".cm-gutters": { background: "var(--mars-page)", color: "var(--mantine-color-dimmed)", border: "none" },
    ".cm-lintRange-error": { backgroundColor: "rgba(224, 49, 49, 0.12)" },
    ".cm-collapsedLines": { color: "var(--mantine-color-dimmed) !important" },
  };
  const words = HighlightStyle.define([
    { tag: tags.keyword, color: keyword },
    { tag: tags.string, color: text },
    { tag: [tags.number, tags.bool, tags.null], color: number },
    { tag: [tags.function(tags.definition(tags.variableName)), tags.className, tags.meta], color: name },
    { tag: tags.comment, color: "var(--mantine-color-dimmed)", fontStyle: "italic" },
  ]);
  return [EditorView.theme(frame, { dark }), syntaxHighlighting(words)];
}
