/** The canvas of every map, with its camera. It reports what is in view once the camera rests. */
import {
  type Layer,
  OrbitView,
  OrbitViewport,
  type OrbitViewState,
  OrthographicView,
  type Viewport,
} from "@deck.gl/core";
import { DeckGL, type DeckGLRef } from "@deck.gl/react";
import { Box as Block, Group, Stack } from "@mantine/core";
import { useDebouncedCallback, useElementSize } from "@mantine/hooks";
import { IconArrowNarrowUp, IconFocusCentered, IconMinus, IconPlus } from "@tabler/icons-react";
import { type PointerEvent, type ReactNode, type Ref, useEffect, useImperativeHandle, useRef, useState } from "react";
import { Credits } from "../../maps/Credits";
import { coordinatesText, degreesText } from "../../maps/georeference";
import { scaleBarFor } from "../../maps/scaleBar";
import { IconButton } from "../../shell/dialogs";
import { Problem } from "../../shell/states";
import type { Box } from "./binary";
import type { Ground } from "./ground";
import "../results.css";

/** The point looked at, from the middle of the scenario; doublings from the view of the whole; and degrees. */
export type Camera = [x: number, y: number, zoom: number, turn: number, tilt: number];
/**
 * What is in view, and the same as `box` unless that is the whole scenario. Then about how many pixels the scenario and
 * a unit of length cover.
 */
export type Sight = { view: Box; box: Box | null; pixels: number; pixelsAUnit: number };
export type Click = { pixel: number[]; point: [number, number]; toScreen: (place: number[]) => number[] };
export type Snapshot = { canvas: HTMLCanvasElement; pixelsAUnit: number };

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
  /** Is given a function that draws the map now. */
  snapshotRef?: Ref<() => Snapshot | undefined>;
  children?: ReactNode;
};

export function Scene({
  label,
  ground,
  layers,
  raised,
  onView,
  onCamera,
  onClick,
  inPage,
  children,
  snapshotRef,
  ...given
}: Props) {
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
  const seen = JSON.stringify(viewport && { ...inView(viewport, bounds, terrain.top), pixels, pixelsAUnit });
  const reportView = useDebouncedCallback((sight: string) => onView(JSON.parse(sight) as Sight | null), 150);
  useEffect(() => reportView(seen), [seen, reportView]);
  const reportCamera = useDebouncedCallback((next: Camera | null) => onCamera?.(next), 400);
  const move = (next: Camera | null) => {
    setMoved(next);
    reportCamera(next && (next.map((part) => Number(part.toPrecision(7))) as Camera));
  };
  const zoomBy = (step: number) => move([x, y, clamp(zoom + step, -1, MOST_ZOOM), turn, tilt]);

  const deck = useRef<DeckGLRef>(null);
  useImperativeHandle(snapshotRef, () => () => {
    deck.current?.deck?.redraw("snapshot");
    const canvas = deck.current?.deck?.getCanvas();
    return canvas ? { canvas, pixelsAUnit: scale } : undefined;
  });
  const [pointer, setPointer] = useState<number[] | null>(null);
  const follow = ({ clientX, clientY, currentTarget }: PointerEvent) => {
    const { left, top } = currentTarget.getBoundingClientRect();
    setPointer([clientX - left, clientY - top]);
  };
  const pointed = viewport && pointer && placeUnder(viewport, pointer, ground);
  const scaleBar = scaleBarFor(scale, ground.inMetres);

  return (
    <>
      <div
        ref={ref}
        className="scene"
        role="group"
        aria-label={label}
        onPointerMove={follow}
        onPointerLeave={() => setPointer(null)}
      >
        {viewport && !failure && (
          <DeckGL
            ref={deck}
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
              const [east, north] = atHeight(viewport, [left, top], 0);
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
        {viewport && (
          <Stack className="over-scene where" p={4} gap={2} align="end">
            {pointed && (
              <Block c="dimmed" className="pointed">
                <div>{degreesText(ground.georeference, pointed, 1 / scale)}</div>
                <div>{coordinatesText(pointed, 1 / scale)}</div>
              </Block>
            )}
            {raised && (
              <Group gap={4} fz="xs" c="dimmed">
                <IconArrowNarrowUp size={18} style={{ rotate: `${-turn}deg` }} />
                North
              </Group>
            )}
            <div className="scale-bar" style={{ width: scaleBar.width }}>
              {scaleBar.label}
            </div>
          </Stack>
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
      <Credits credits={ground.credits} problems={ground.problems} inset={!inPage} />
    </>
  );
}

function clamp(value: number, low: number, high: number): number {
  return Math.min(high, Math.max(low, value));
}

/** Where the line of sight through a pixel meets a level plane. An orbit view's own `unproject` ignores a height. */
function atHeight(viewport: Viewport, [left, top]: number[], height: number): number[] {
  if (!(viewport instanceof OrbitViewport)) return viewport.unproject([left!, top!], { targetZ: height });
  const [near, far] = [viewport.unproject([left!, top!, -1]), viewport.unproject([left!, top!, 1])];
  const along = (height - near[2]) / (far[2] - near[2]);
  return near.map((part, axis) => part + along * (far[axis]! - part));
}

/** Rounded outwards, so that a nudge of the camera needs no new frame. */
function inView(viewport: Viewport, bounds: Box, top: number): Pick<Sight, "view" | "box"> {
  const corners = [0, top].flatMap((targetZ) =>
    [0, viewport.width].flatMap((x) => [0, viewport.height].map((y) => atHeight(viewport, [x, y], targetZ))),
  );
  const xs = corners.map(([x]) => x! + (bounds[0] + bounds[2]) / 2);
  const ys = corners.map(([, y]) => y! + (bounds[1] + bounds[3]) / 2);
  const [west, south, east, north] = [Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys)];
  const step = 2 ** Math.floor(Math.log2(Math.min(east - west, north - south) / 12));
  const [down, up] = [(at: number) => Math.floor(at / step) * step, (at: number) => Math.ceil(at / step) * step];
  const box: Box = [down(west), down(south), up(east), up(north)];
  const isWhole = box[0] <= bounds[0] && box[1] <= bounds[1] && box[2] >= bounds[2] && box[3] >= bounds[3];
  return box.every(Number.isFinite) ? { view: box, box: isWhole ? null : box } : { view: bounds, box: null };
}

/** In the scenario's CRS. On hills, each try finds the height at which to look next. */
function placeUnder(viewport: Viewport, pixel: number[], { terrain, bounds }: Ground): [number, number] {
  let [x, y] = atHeight(viewport, pixel, 0);
  for (let tries = 0; terrain.top && tries < 4; tries++) [x, y] = atHeight(viewport, pixel, terrain.at(x!, y!));
  return [x! + (bounds[0] + bounds[2]) / 2, y! + (bounds[1] + bounds[3]) / 2];
}
