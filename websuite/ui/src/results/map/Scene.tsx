/** The canvas of every map, with its camera. It reports what is in view once the camera rests. */
import { type Layer, OrbitView, type OrbitViewState, OrthographicView, type Viewport } from "@deck.gl/core";
import { DeckGL } from "@deck.gl/react";
import { Box as Block, Group, Stack } from "@mantine/core";
import { useDebouncedCallback, useElementSize } from "@mantine/hooks";
import { IconArrowNarrowUp, IconFocusCentered, IconMinus, IconPlus } from "@tabler/icons-react";
import { type ReactNode, useEffect, useState } from "react";
import { IconButton } from "../../shell/dialogs";
import { figure } from "../../shell/format";
import { Problem } from "../../shell/states";
import type { Box } from "./binary";
import type { Ground } from "./ground";
import "../results.css";

/** The point looked at, from the middle of the scenario; doublings from the view of the whole; and degrees. */
export type Camera = [x: number, y: number, zoom: number, turn: number, tilt: number];
/** The box in view, or null for the whole scenario, and about how many pixels the scenario and a unit of length cover. */
export type Sight = { box: Box | null; pixels: number; pixelsAUnit: number };
export type Click = { pixel: number[]; point: [number, number]; toScreen: (place: number[]) => number[] };

const HOME: Camera = [0, 0, 0, 50, 36];
const PLAN = new OrthographicView({ flipY: false });
const ORBIT = new OrbitView({ orbitAxis: "Z", fovy: 30, near: 0.02, far: 60 }); // at the lowest tilt, no sky shows
const LIMITS = { minRotationX: 20, maxRotationX: 90 };
const MOST_ZOOM = 16;

type Props = {
  label: string;
  ground: Ground;
  layers: Layer[];
  raised?: boolean;
  camera?: Camera;
  onView: (sight: Sight | null) => void;
  onCamera?: (camera: Camera | null) => void;
  onClick?: (click: Click) => void;
  /** Leaves the wheel to the page. */
  inPage?: boolean;
  children?: ReactNode;
};

export function Scene({ label, ground, layers, raised, onView, onCamera, onClick, inPage, children, ...given }: Props) {
  const { ref, width, height } = useElementSize();
  const [moved, setMoved] = useState(given.camera ?? null);
  const [failure, setFailure] = useState<Error | null>(null);
  const { bounds, terrain } = ground;
  const [across, along] = [bounds[2] - bounds[0], bounds[3] - bounds[1]];
  const camera = moved ?? (along > 1.3 * across ? HOME : ([0, 0, -0.1, 15, 45] satisfies Camera));
  const [x, y, zoom, turn, tilt] = camera;
  const fit = raised
    ? Math.log2(Math.min(width, 1.5 * height) / Math.hypot(across, along))
    : Math.log2(0.95 * Math.min(width / across, height / along));
  const view = raised ? ORBIT : PLAN;
  const viewState = {
    target: [x, y, terrain.at(x, y)] as [number, number, number],
    zoom: fit + zoom,
    minZoom: fit - 1,
    maxZoom: fit + MOST_ZOOM,
    ...(raised && { rotationOrbit: turn, rotationX: tilt, ...LIMITS }),
  };
  const viewport = width > 0 && height > 0 ? view.makeViewport({ width, height, viewState }) : null;
  const scale = 2 ** (fit + zoom);
  const covered = Math.min(width, across * scale) * Math.min(height, along * scale) * (raised ? 0.7 : 1);
  const pixels = 2 ** (Math.round(2 * Math.log2(covered)) / 2);
  const pixelsAUnit = 2 ** (Math.round(2 * (fit + zoom)) / 2);
  const seen = JSON.stringify(viewport && { box: inView(viewport, bounds, terrain.top), pixels, pixelsAUnit });
  const reportView = useDebouncedCallback((sight: string) => onView(JSON.parse(sight) as Sight | null), 150);
  useEffect(() => reportView(seen), [seen, reportView]);
  const reportCamera = useDebouncedCallback((next: Camera | null) => onCamera?.(next), 400);
  const move = (next: Camera | null) => {
    setMoved(next);
    reportCamera(next && (next.map((part) => Number(part.toPrecision(7))) as Camera));
  };
  const zoomBy = (step: number) => move([x, y, clamp(zoom + step, -1, MOST_ZOOM), turn, tilt]);

  return (
    <div ref={ref} className="scene" role="group" aria-label={label}>
      {viewport && !failure && (
        <DeckGL
          views={view}
          viewState={viewState}
          controller={{ dragMode: "pan", scrollZoom: !inPage, doubleClickZoom: !onClick }}
          layers={[...ground.layers, ...layers]}
          getCursor={({ isDragging }) => (isDragging ? "grabbing" : onClick ? "crosshair" : "grab")}
          onError={setFailure}
          onViewStateChange={({ viewState: state }) => {
            const next = state as OrbitViewState & { zoomX?: number };
            const [east, north] = [clamp(next.target[0], -across, across), clamp(next.target[1], -along, along)];
            const level = next.zoomX ?? next.zoom;
            move([east, north, level - fit, next.rotationOrbit ?? turn, next.rotationX ?? tilt]);
          }}
          onClick={({ x: left, y: top }) => {
            const [east, north] = viewport.unproject([left, top], { targetZ: 0 });
            const point: [number, number] = [bounds[0] + across / 2 + east!, bounds[1] + along / 2 + north!];
            onClick?.({ pixel: [left, top], point, toScreen: (place) => viewport.project(place) });
          }}
        />
      )}
      <Stack className="over-scene" gap={0} top={8} right={8}>
        <IconButton label="Zoom in" onClick={() => zoomBy(1)}>
          <IconPlus size={16} />
        </IconButton>
        <IconButton label="Zoom out" onClick={() => zoomBy(-1)}>
          <IconMinus size={16} />
        </IconButton>
        <IconButton label="Show everything" onClick={() => move(null)}>
          <IconFocusCentered size={16} />
        </IconButton>
      </Stack>
      {viewport && !raised && <ScaleBar pixelsAUnit={scale} metres={ground.inMetres} />}
      {raised && (
        <Group className="over-scene" right={8} bottom={8} px={6} py={4} gap={4} fz="xs" c="dimmed">
          <IconArrowNarrowUp size={18} style={{ rotate: `${-turn}deg` }} />
          North
        </Group>
      )}
      {children}
      {(failure ?? ground.error) && (
        <Block className="over-scene" top={8} left={8}>
          <Problem
            error={
              failure ? { message: `The map cannot be drawn. It needs WebGL 2. (${failure.message})` } : ground.error
            }
          />
        </Block>
      )}
    </div>
  );
}

function clamp(value: number, low: number, high: number): number {
  return Math.min(high, Math.max(low, value));
}

/** Rounded outwards, so that a nudge of the camera needs no new frame. */
function inView(viewport: Viewport, bounds: Box, top: number): Box | null {
  const corners = [0, top].flatMap((targetZ) =>
    [0, viewport.width].flatMap((x) => [0, viewport.height].map((y) => viewport.unproject([x, y], { targetZ }))),
  );
  const xs = corners.map(([x]) => x! + (bounds[0] + bounds[2]) / 2);
  const ys = corners.map(([, y]) => y! + (bounds[1] + bounds[3]) / 2);
  const [west, south, east, north] = [Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys)];
  const step = 2 ** Math.floor(Math.log2(Math.min(east - west, north - south) / 12));
  const [down, up] = [(at: number) => Math.floor(at / step) * step, (at: number) => Math.ceil(at / step) * step];
  const box: Box = [down(west), down(south), up(east), up(north)];
  const isWhole = box[0] <= bounds[0] && box[1] <= bounds[1] && box[2] >= bounds[2] && box[3] >= bounds[3];
  return isWhole || !box.every(Number.isFinite) ? null : box;
}

function ScaleBar({ pixelsAUnit, metres }: { pixelsAUnit: number; metres: boolean }) {
  const power = 10 ** Math.floor(Math.log10(110 / pixelsAUnit));
  const length = [5, 2, 1].map((step) => step * power).find((each) => each * pixelsAUnit <= 110) ?? power;
  return (
    <Block className="over-scene" right={8} bottom={8} p={4}>
      <div className="scale-bar" style={{ width: length * pixelsAUnit }}>
        {!metres ? figure(length) : length >= 1000 ? `${figure(length / 1000)} km` : `${figure(length)} m`}
      </div>
    </Block>
  );
}
