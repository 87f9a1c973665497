/** A play's stream of frames. It is asked for again whenever it breaks. */
import { useEffect, useEffectEvent, useState } from "react";
import { ApiError, type Schemas } from "../api/client";
import { readEvents } from "../shell/events";
import { type Frame, frameOf, newestOnly, type Stage, stageOf } from "./view/frames";

export type Status = Pick<Schemas["PlayView"], "state" | "reason" | "failure" | "marks">;
export type Stream = { status?: Status; stage?: Stage; frame?: Frame; isBroken?: boolean; refusal?: ApiError };

/** It follows one play for as long as its component lives. */
export function useStream(open: (signal: AbortSignal) => Promise<ReadableStream<Uint8Array> | null>): Stream {
  const [stream, setStream] = useState<Stream>({});
  const connect = useEffectEvent(open);
  useEffect(() => {
    const leaving = new AbortController();
    const add = (part: Stream) => leaving.signal.aborted || setStream((before) => ({ ...before, ...part }));
    const takeStage = newestOnly(stageOf, (stage) => add({ stage }));
    const takeFrame = newestOnly(frameOf, (frame) => add({ frame }));
    const take = (name: string, data: string) => {
      if (name === "stage") takeStage(data);
      if (name === "frame") takeFrame(data);
      if (name !== "status") return false;
      const status = JSON.parse(data) as Status;
      add({ status, isBroken: false, refusal: undefined });
      return status.state === "ended";
    };
    void (async () => {
      while (!leaving.signal.aborted) {
        try {
          if (await readEvents((signal) => connect(signal), leaving.signal, take)) return;
        } catch (error) {
          if (error instanceof ApiError && error.status >= 400 && error.status < 500) return add({ refusal: error });
        }
        add({ isBroken: true });
        await new Promise((resume) => setTimeout(resume, 1000));
      }
    })();
    return () => leaving.abort();
  }, []);
  return stream;
}
