/** A participant's stream of views. It is asked for again whenever it breaks. */
import { useEffect, useState } from "react";
import { ApiError, answer, http } from "../api/client";
import { readEvents } from "../shell/events";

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

async function follow(token: string, signal: AbortSignal, take: (part: Connection) => void): Promise<boolean> {
  const open = (either: AbortSignal) =>
    answer(http.POST("/api/v1/participation/view", { body: { token }, parseAs: "stream", signal: either }));
  try {
    return await readEvents(open, signal, (name, data) => {
      take({ [name]: JSON.parse(data) as unknown, broken: false });
      return name === "end";
    });
  } catch (error) {
    const isRemoved = error instanceof ApiError && error.status === 404;
    if (isRemoved) take({ end: { removed: true } });
    return isRemoved;
  }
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
