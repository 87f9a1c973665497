/** CodeMirror with Python, marks on lines, and the changes from another text. */
import { python } from "@codemirror/lang-python";
import { lintGutter, setDiagnostics } from "@codemirror/lint";
import { unifiedMergeView } from "@codemirror/merge";
import { EditorView } from "@codemirror/view";
import { useComputedColorScheme } from "@mantine/core";
import CodeMirror from "@uiw/react-codemirror";
import { useEffect, useMemo, useState } from "react";
import type { Schemas } from "../api/client";
import { automatonLanguage } from "../automata/language";
import { isAutomaton } from "../automata/translation";
import { colours } from "./colours";

type Props = {
  path: string;
  text: string;
  onChange?: (text: string) => void;
  /** Of any file of the package. */
  marks?: Schemas["Mark"][];
  /** The cursor goes to this mark's line whenever another object is given. */
  shown?: Schemas["Mark"];
  original?: string;
};

const SETUP = { tabSize: 4, foldGutter: false, highlightActiveLine: false, syntaxHighlighting: false };

export function Code({ path, text, onChange, marks, shown, original }: Props) {
  const dark = useComputedColorScheme() === "dark";
  const [view, setView] = useState<EditorView>();
  const extensions = useMemo(
    () => [
      colours(dark),
      lintGutter(),
      EditorView.contentAttributes.of({ "aria-label": `Code of ${path}`, tabindex: "0" }),
      path.endsWith(".py") ? python() : isAutomaton(path) ? automatonLanguage(path) : [],
      original === undefined ? [] : unifiedMergeView({ original, mergeControls: false, collapseUnchanged: {} }),
    ],
    [dark, path, original],
  );
  useEffect(() => {
    if (!view) return;
    const own = marks?.filter(({ file }) => file === path.split("/").at(-1)) ?? [];
    const diagnostics = own.map(({ line, message }) => {
      const { from, to, text } = lineOf(view, line);
      return { from: from + text.length - text.trimStart().length, to, message, severity: "error" as const };
    });
    view.dispatch(setDiagnostics(view.state, diagnostics));
  }, [view, marks, path, extensions]);
  useEffect(() => {
    if (!view || !shown) return;
    const anchor = lineOf(view, shown.line).to;
    view.dispatch({ selection: { anchor }, effects: EditorView.scrollIntoView(anchor, { y: "center" }) });
    view.focus();
  }, [view, shown]);
  return (
    <CodeMirror
      value={text}
      onChange={onChange}
      readOnly={!onChange}
      indentWithTab={!!onChange}
      theme="none"
      height="max(360px, calc(100vh - 290px))"
      basicSetup={SETUP}
      extensions={extensions}
      onCreateEditor={setView}
    />
  );
}

function lineOf(view: EditorView, line: number) {
  return view.state.doc.line(Math.max(1, Math.min(line, view.state.doc.lines)));
}
