export function PublishButton(props: { kind: "run" | "experiment" | "study"; id: string }) {
  return <span hidden>{props.kind}</span>;
}
