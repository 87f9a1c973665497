/** Play, pause, rewind and fast-forward through the stored ticks. */
import { ActionIcon, Button, Group, Slider, Text, Tooltip } from "@mantine/core";
import {
  IconPlayerPauseFilled,
  IconPlayerPlayFilled,
  IconPlayerSkipBackFilled,
  IconPlayerSkipForwardFilled,
  IconPlayerTrackNextFilled,
  IconPlayerTrackPrevFilled,
} from "@tabler/icons-react";
import { type ReactNode, useEffect, useEffectEvent, useState } from "react";
import { IconButton } from "../../shell/dialogs";
import type { Contents } from "../live";
import { placeOf, when } from "../time";

const FRAME_MILLISECONDS = 120;

type Props = {
  ticks: number[];
  clock: Contents["clock"];
  /** Null follows the run's latest tick. */
  tick: number | null;
  onTick: (tick: number | null, resting: boolean) => void;
  /** Whether the tick is on the screen. Playing waits for that, so it never outruns the server. */
  ready: boolean;
  live: boolean;
  children?: ReactNode;
};

export function Player({ ticks, clock, tick, onTick, ready, live, children }: Props) {
  const [speed, setSpeed] = useState(0);
  const last = ticks.length - 1;
  const place = tick === null ? last : placeOf(ticks, tick);
  const stop = (at: number) => {
    setSpeed(0);
    onTick(ticks[Math.min(last, Math.max(0, at))]!, true);
  };
  const follow = () => {
    setSpeed(0);
    onTick(null, true);
  };
  const advance = useEffectEvent(() => {
    const next = place + speed;
    if (next >= last && live) follow();
    else if (next >= last || next <= 0) stop(next);
    else onTick(ticks[next]!, false);
  });
  useEffect(() => {
    if (!speed || !ready) return;
    const timer = setTimeout(advance, FRAME_MILLISECONDS);
    return () => clearTimeout(timer);
  }, [speed, ready, place]);
  const play = () => {
    if (place === last) onTick(ticks[0]!, false);
    setSpeed(1);
  };
  const hurry = (sign: number) => setSpeed(sign * Math.min(256, 4 * Math.max(1, sign * speed)));
  const moving = speed !== 0 || (live && tick === null);
  return (
    <Group gap="sm" px="sm" py={8} className="player" role="group" aria-label="Replay">
      <Group gap={2} wrap="nowrap">
        <IconButton label="Rewind" onClick={() => hurry(-1)}>
          <IconPlayerTrackPrevFilled size={16} />
        </IconButton>
        <IconButton label="One step back" onClick={() => stop(place - 1)}>
          <IconPlayerSkipBackFilled size={14} />
        </IconButton>
        <Tooltip label={moving ? "Pause" : "Play"} openDelay={400}>
          <ActionIcon
            size="lg"
            radius="xl"
            aria-label={moving ? "Pause" : "Play"}
            onClick={moving ? () => stop(place) : play}
          >
            {moving ? <IconPlayerPauseFilled size={16} /> : <IconPlayerPlayFilled size={16} />}
          </ActionIcon>
        </Tooltip>
        <IconButton label="One step on" onClick={() => stop(place + 1)}>
          <IconPlayerSkipForwardFilled size={14} />
        </IconButton>
        <IconButton label="Fast-forward" onClick={() => hurry(1)}>
          <IconPlayerTrackNextFilled size={16} />
        </IconButton>
        <Text size="xs" c="dimmed" w={34} ta="center">
          {speed !== 0 && speed !== 1 && `${speed}×`}
        </Text>
      </Group>
      <Slider
        flex="1 1 160px"
        size="sm"
        thumbLabel="Time"
        thumbValueText={when(clock, ticks[place]!)}
        label={null}
        max={Math.max(1, last)}
        value={place}
        onChange={(at) => onTick(ticks[Math.min(at, last)]!, false)}
        onChangeEnd={stop}
      />
      <Text size="sm" miw={175} ta="right" style={{ fontVariantNumeric: "tabular-nums" }}>
        {when(clock, ticks[place]!)}
        <Text span inherit c="dimmed">
          {` · tick ${ticks[place]!.toLocaleString("en")}`}
        </Text>
      </Text>
      {live && (
        <Button
          size="compact-xs"
          variant={tick === null ? "filled" : "default"}
          aria-pressed={tick === null}
          onClick={follow}
        >
          Live
        </Button>
      )}
      {children}
    </Group>
  );
}
