/** Asks which ticks go into a video or a GIF, and shows the progress while it is made. */
import { Button, Group, Modal, NativeSelect, Progress, SegmentedControl, Stack, Text } from "@mantine/core";
import { useEffect, useRef, useState } from "react";
import { scaleBarFor } from "../../maps/scaleBar";
import { saveFile } from "../../shell/downloads";
import { counted, duration, figure } from "../../shell/format";
import { NumberInput } from "../../shell/NumberInput";
import { Problem } from "../../shell/states";
import type { Key } from "../map/Legend";
import type { Snapshot } from "../map/Scene";
import { type Clock, when } from "../time";
import { canMakeVideo, type Format } from "./encoders";
import { record, type Still } from "./recording";

/** The map as it is now. It is `ready` once all of it is of that `tick`. */
export type MapState = {
  tick: number;
  ready: boolean;
  error: Error | null | undefined;
  keys: Key[];
  credits: string[];
  inMetres: boolean;
};

type Props = {
  /** The start of the file's name. */
  name: string;
  ticks: number[];
  clock: Clock;
  map: MapState;
  snapshot: () => Snapshot | undefined;
  /** Null gives the map back to the player. */
  onTick: (tick: number | null) => void;
  onClose: () => void;
};

const MOST_FRAMES = { video: 3000, gif: 500 }; // the whole file is held in memory
const USUAL_FRAMES = 300;
const FRAME_RATES = ["2", "5", "10", "25"]; // a GIF counts time in hundredths of a second

function nextPaint(): Promise<unknown> {
  return new Promise(requestAnimationFrame);
}

function mistakeIn(format: Format, first: number, last: number, every: number, frames: number): string | undefined {
  if (![first, last, every].every(Number.isInteger) || every < 1) return "Give whole numbers, and for n at least 1.";
  if (first > last) return "The first tick lies after the last.";
  if (!frames) return `Nothing is stored from tick ${figure(first)} to tick ${figure(last)}.`;
  if (frames <= MOST_FRAMES[format]) return undefined;
  const limit = `${format === "gif" ? "A GIF" : "A video"} takes at most ${figure(MOST_FRAMES[format])}`;
  return `That is ${figure(frames)} frames. ${limit}. Choose fewer ticks, or a larger n.`;
}

export function RecordDialog({ name, ticks, clock, map, snapshot, onTick, onClose }: Props) {
  const [format, setFormat] = useState<Format>(canMakeVideo() ? "video" : "gif");
  const [first, setFirst] = useState<number | string>(ticks[0]!);
  const [last, setLast] = useState<number | string>(ticks.at(-1)!);
  const [every, setEvery] = useState<number | string>(Math.ceil((ticks.length - 1) / USUAL_FRAMES) || 1);
  const [frameRate, setFrameRate] = useState(10);
  const [progress, setProgress] = useState<{ done: number; of: number } | null>(null);
  const [failure, setFailure] = useState<Error | null>(null);
  const [from, to, step] = [first, last, every].map((each) => (each === "" ? NaN : Number(each)));
  const chosen = ticks.filter((tick) => tick >= from! && tick <= to!).filter((_, at) => at % step! === 0);
  const mistake = mistakeIn(format, from!, to!, step!, chosen.length);

  const latest = useRef(map);
  useEffect(() => void (latest.current = map));
  const underWay = useRef<AbortController>(null);
  useEffect(() => () => underWay.current?.abort(), []);

  const start = async () => {
    const { signal } = (underWay.current = new AbortController());
    const show = async (tick: number): Promise<Still> => {
      signal.throwIfAborted();
      onTick(tick);
      do {
        await nextPaint();
        signal.throwIfAborted();
      } while (latest.current.tick !== tick || !latest.current.ready);
      await nextPaint(); // in which the map takes up its new layers
      const [{ error, keys, credits, inMetres }, taken] = [latest.current, snapshot()];
      if (error) throw new Error(`Tick ${figure(tick)} could not be drawn. ${error.message}`);
      if (!taken) throw new Error("The map is not drawn, so there is nothing to record. It needs WebGL 2.");
      const time = `${when(clock, tick)} · tick ${tick.toLocaleString("en")}`;
      return { map: taken.canvas, caption: { time, keys, credits, scale: scaleBarFor(taken.pixelsAUnit, inMetres) } };
    };
    const onProgress = (done: number) => setProgress({ done, of: chosen.length });
    setFailure(null);
    onProgress(0);
    try {
      const { file, ending } = await record({ format, ticks: chosen, frameRate, show, onProgress, signal });
      saveFile(`${name}-ticks-${chosen[0]}-${chosen.at(-1)}${ending}`, [file]);
      onClose();
    } catch (error) {
      if (!signal.aborted) setFailure(error as Error);
    } finally {
      setProgress(null);
      onTick(null);
    }
  };

  const field = { allowDecimal: false, allowNegative: false, disabled: progress !== null };
  return (
    <Modal opened onClose={onClose} title="Download the replay" closeOnClickOutside={false}>
      <form
        onSubmit={(event) => {
          event.preventDefault();
          if (!mistake && !progress) void start();
        }}
      >
        <Stack gap="sm">
          <Text size="sm">It shows the map as you have set it, with the time, the legend and the credits below.</Text>
          <SegmentedControl
            aria-label="Format"
            data={[
              { value: "video", label: "Video", disabled: !canMakeVideo() },
              { value: "gif", label: "GIF" },
            ]}
            value={format}
            disabled={field.disabled}
            onChange={(value) => setFormat(value)}
          />
          {!canMakeVideo() && (
            <Text size="xs" c="dimmed">
              A video needs a newer browser, or a server that is reached over HTTPS.
            </Text>
          )}
          <Group grow gap="xs">
            <NumberInput label="First tick" value={first} onChange={setFirst} {...field} />
            <NumberInput label="Last tick" value={last} onChange={setLast} {...field} />
          </Group>
          <Group grow gap="xs" align="end">
            <NumberInput label="Every nth tick" value={every} onChange={setEvery} {...field} />
            <NativeSelect
              label="Frames a second"
              data={FRAME_RATES}
              value={frameRate}
              disabled={field.disabled}
              onChange={(event) => setFrameRate(Number(event.currentTarget.value))}
            />
          </Group>
          {progress && <Progress aria-label="Frames made" value={(100 * progress.done) / progress.of} />}
          <Text size="sm" c={mistake ? "var(--mantine-color-error)" : "dimmed"} role={progress ? undefined : "status"}>
            {progress
              ? `${figure(progress.done)} of ${counted(progress.of, "frame")} made. It pauses while this tab is hidden.`
              : (mistake ??
                `${counted(chosen.length, "frame")}, from ${when(clock, chosen[0]!)} to ${when(clock, chosen.at(-1)!)}. ` +
                  `It plays for ${duration(Math.max(1, chosen.length / frameRate))}.`)}
          </Text>
          <Problem error={failure} />
          <Group justify="end" gap="xs">
            <Button variant="default" onClick={progress ? () => underWay.current?.abort() : onClose}>
              Cancel
            </Button>
            <Button type="submit" loading={progress !== null} disabled={!!mistake}>
              Download
            </Button>
          </Group>
        </Stack>
      </form>
    </Modal>
  );
}
