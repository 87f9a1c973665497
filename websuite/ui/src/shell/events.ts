/** Reads server-sent events from any request. An EventSource can neither post nor tell why it was refused. */

const SILENCE = 25_000; // the server says something more often than this

/**
 * Gives each event's name and data to `take`, until that returns true or the stream ends. Says whether `take` ended it.
 * It throws if the request is refused or broken off, or after a silence.
 */
export async function readEvents(
  open: (signal: AbortSignal) => Promise<ReadableStream<Uint8Array> | null>,
  signal: AbortSignal,
  take: (name: string, data: string) => boolean,
): Promise<boolean> {
  const silence = new AbortController();
  const wait = () => window.setTimeout(() => silence.abort(), SILENCE);
  let [timer, text] = [wait(), ""];
  try {
    const [reader, decoder] = [(await open(AbortSignal.any([signal, silence.signal])))!.getReader(), new TextDecoder()];
    for (let block = await reader.read(); !block.done; block = await reader.read()) {
      clearTimeout(timer);
      timer = wait();
      const events = (text + decoder.decode(block.value, { stream: true })).split("\n\n");
      text = events.pop()!;
      for (const [, name, data] of events.map((event) => /^event: (\w+)\ndata: (.*)$/s.exec(event) ?? [])) {
        if (name && take(name, data!)) return true;
      }
    }
    return false;
  } finally {
    clearTimeout(timer);
  }
}
