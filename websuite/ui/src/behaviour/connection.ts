/** A participant's stream of views. It is asked for again whenever it breaks. */
import { useEffect, useState } from "react";
import { ApiError, answer, http } from "../api/client";

type Stroke = { points: [number, number][]; width: number; tone: string };
type Role = { radius: number; buttons: { name: string; label: string; key: string }[] };
export type Stage = {
  layers: string[];
  roles: Record<string, Role>;
  scenery: Stroke[];
  bounds: [number, number, number, number];
  torus: boolean;
};
export type Avatar = {
  layer: string;
  x: number;
  y: number;
  heading: number | null;
  state: string | null;
  shows: Record<string, string | number | boolean | null>;
};
export type View = {
  tick: number;
  running: boolean;
  speed: number | null;
  avatar: Avatar | null;
  others: [layer: number, east: number, north: number, heading: number | null, played: boolean][];
};
export type Connection = {
  run?: { state: string };
  stage?: Stage;
  view?: View;
  end?: { removed: boolean };
  broken?: boolean;
};

const SILENCE = 25_000; // the server says something more often than this

async function follow(token: string, signal: AbortSignal, take: (part: Connection) => void): Promise<boolean> {
  const silence = new AbortController();
  const wait = () => window.setTimeout(() => silence.abort(), SILENCE);
  const either = AbortSignal.any([signal, silence.signal]);
  let [timer, text] = [wait(), ""];
  try {
    const asked = http.POST("/api/v1/participation/view", { body: { token }, parseAs: "stream", signal: either });
    const [reader, decoder] = [(await answer(asked))!.getReader(), new TextDecoder()];
    for (let block = await reader.read(); !block.done; block = await reader.read()) {
      clearTimeout(timer);
      timer = wait();
      const events = (text + decoder.decode(block.value, { stream: true })).split("\n\n");
      text = events.pop()!;
      for (const [, name, data] of events.map((event) => /^event: (\w+)\ndata: (.*)$/s.exec(event) ?? [])) {
        if (name) take({ [name]: JSON.parse(data!) as unknown, broken: false });
        if (name === "end") return true;
      }
    }
  } catch (error) {
    if (error instanceof ApiError && error.status === 404) return (take({ end: { removed: true } }), true);
  } finally {
    clearTimeout(timer);
  }
  return false;
}

export function useConnection(token: string): Connection {
  const [connection, setConnection] = useState<Connection>({});
  useEffect(() => {
    const leaving = new AbortController();
    let now: Connection = {};
    const take = (part: Connection) => {
      const isResumed = part.run && !["finished", "failed", "cancelled"].includes(part.run.state);
      now = { ...now, ...(isResumed && { end: undefined }), ...part };
      if (!leaving.signal.aborted) setConnection(now);
    };
    void (async () => {
      while (!leaving.signal.aborted) {
        const hasEnded = await follow(token, leaving.signal, take);
        if (hasEnded && (now.end?.removed || now.run?.state === "finished")) return; // any other run can be resumed
        if (!hasEnded) take({ broken: true });
        await new Promise((resume) => setTimeout(resume, hasEnded ? 3000 : 1000));
      }
    })();
    return () => leaving.abort();
  }, [token]);
  return connection;
}
