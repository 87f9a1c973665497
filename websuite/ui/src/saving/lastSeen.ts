import { useState } from "react";

/** The value, or its last one once it is gone. An editor then stays open when someone deletes what it edits. */
export function useLastSeen<T>(value: T | undefined): T | undefined {
  const [last, setLast] = useState(value);
  if (value !== undefined && value !== last) setLast(value);
  return value ?? last;
}
