/** CodeMirror with Q, and a mark under each mistake. */
import { lintGutter, setDiagnostics } from "@codemirror/lint";
import { EditorView } from "@codemirror/view";
import { useComputedColorScheme } from "@mantine/core";
import CodeMirror from "@uiw/react-codemirror";
import { useEffect, useMemo, useState } from "react";
import type { Schemas } from "../api/client";
import { colours } from "../models/colours";
import { q } from "./language";

export type Place = { line?: number | null; column?: number | null };
type Props = {
  name: string;
  text: string;
  onChange?: (text: string) => void;
  review?: Schemas["ScriptsReview"];
  /** The cursor goes there whenever another object is given. */
  shown?: Place;
};

const SETUP = { tabSize: 2, foldGutter: false, highlightActiveLine: false, syntaxHighlighting: false };

function offsetOf(view: EditorView, { line, column }: Place): number {
  const { from, text } = view.state.doc.line(Math.max(1, Math.min(line ?? 1, view.state.doc.lines)));
  return from + [...text].slice(0, (column ?? 1) - 1).join("").length; // the server counts characters, not UTF-16 units
}

export function ScriptCode({ name, text, onChange, review, shown }: Props) {
  const dark = useComputedColorScheme() === "dark";
  const [view, setView] = useState<EditorView>();
  const phrases = review?.phrases;
  const states = [...new Set(review?.charts.flatMap((chart) => chart.states.map((state) => state.name)))].join(" ");
  const extensions = useMemo(
    () => [
      colours(dark),
      lintGutter(),
      EditorView.contentAttributes.of({ "aria-label": `Script ${name}`, tabindex: "0" }),
      q(phrases ?? [], states.split(" ")),
    ],
    [dark, name, phrases, states],
  );
  useEffect(() => {
    if (!view) return;
    const own = review?.problems.filter(({ script }) => script === name) ?? [];
    const diagnostics = own.map((problem) => {
      const from = offsetOf(view, problem);
      const to = Math.min(from + (problem.length ?? 1), view.state.doc.length);
      return { from, to, message: problem.message, severity: "error" as const };
    });
    view.dispatch(setDiagnostics(view.state, diagnostics));
  }, [view, review, name, extensions]);
  useEffect(() => {
    if (!view || !shown) return;
    const anchor = offsetOf(view, shown);
    view.dispatch({ selection: { anchor }, effects: EditorView.scrollIntoView(anchor, { y: "center" }) });
    view.focus();
  }, [view, shown]);
  return (
    <CodeMirror
      value={text}
      onChange={onChange}
      readOnly={!onChange}
      indentWithTab={false}
      theme="none"
      height="max(340px, calc(100vh - 380px))"
      basicSetup={SETUP}
      extensions={extensions}
      onCreateEditor={setView}
    />
  );
}
