/** A flat map of previews in one coordinate system. It loads nothing from elsewhere, unless an admin has set tiles. */
import { ActionIcon, Text } from "@mantine/core";
import { useElementSize } from "@mantine/hooks";
import { IconFocusCentered, IconMinus, IconPlus } from "@tabler/icons-react";
import { type KeyboardEvent, type MouseEvent, type PointerEvent, useRef, useState } from "react";
import { useBasemap } from "./basemap";
import { Credits } from "./Credits";
import { type Bounds, Drawing, type Point, type Shapes } from "./Drawing";
import { coordinatesText, degreesText } from "./georeference";
import { scaleBarFor } from "./scaleBar";
import "./maps.css";

type Props = {
  label: string;
  bounds: Bounds;
  layers: Shapes[];
  /** Of the coordinates. It decides the scale bar, and degrees are narrowed by their latitude. */
  unit: "m" | "degree" | "";
  /** With it, the map says where on the Earth the pointer is, and shows tiles if there are any. */
  crs?: string | null;
  height?: number;
  /** Makes the map one to draw on: a click, or Enter at the crosshair, gives a place. */
  onPick?: (place: Point) => void;
};

const HOME = { zoom: 1, east: 0, north: 0 };
const ARROWS: Record<string, Point> = {
  ArrowLeft: [40, 0],
  ArrowRight: [-40, 0],
  ArrowUp: [0, 40],
  ArrowDown: [0, -40],
};

export function MapView(props: Props) {
  return <Framed key={props.bounds.join()} {...props} />;
}

function Framed({ label, bounds: [west, south, east, north], layers, unit, crs, height = 420, onPick }: Props) {
  const { ref, width } = useElementSize();
  const [view, setView] = useState(HOME);
  const [pointed, setPointed] = useState<Point>();
  const drag = useRef({ x: 0, y: 0, travelled: 0 });

  const narrowing = unit === "degree" ? Math.max(0.2, Math.cos(((south + north) / 360) * Math.PI)) : 1;
  const fit = 0.9 * Math.min(width / ((east - west) * narrowing), height / (north - south));
  const down = (Number.isFinite(fit) && fit > 0 ? fit : 1) * view.zoom; // pixels a unit
  const across = down * narrowing;
  const centre: Point = [(west + east) / 2 + view.east, (south + north) / 2 + view.north];
  const pixel = ([x, y]: Point): Point => [width / 2 + (x - centre[0]) * across, height / 2 - (y - centre[1]) * down];
  const placeOf = ({ clientX, clientY, currentTarget }: MouseEvent): Point => {
    const { left, top } = currentTarget.getBoundingClientRect();
    return [centre[0] + (clientX - left - width / 2) / across, centre[1] - (clientY - top - height / 2) / down];
  };

  const [halfAcross, halfDown] = [width / 2 / across, height / 2 / down];
  const inView: Bounds = [centre[0] - halfAcross, centre[1] - halfDown, centre[0] + halfAcross, centre[1] + halfDown];
  const basemap = useBasemap(crs, inView, [width, height]);
  const tiles: Shapes[] =
    basemap?.url && basemap.bounds
      ? [{ colour: "none", image: { url: basemap.url, bounds: basemap.bounds, smooth: true } }]
      : [];
  const scaleBar = scaleBarFor(down / (unit === "degree" ? 111_320 : 1), unit !== "");
  const degrees = degreesText(basemap?.georeference, pointed ?? centre, 1 / down);

  const pan = ([x, y]: Point) => setView((v) => ({ ...v, east: v.east - x / across, north: v.north + y / down }));
  const zoom = (factor: number) => setView((v) => ({ ...v, zoom: Math.min(4096, Math.max(1 / 16, v.zoom * factor)) }));
  const move = (event: PointerEvent) => {
    setPointed(placeOf(event));
    if (!event.currentTarget.hasPointerCapture(event.pointerId)) return;
    const step: Point = [event.clientX - drag.current.x, event.clientY - drag.current.y];
    drag.current = { x: event.clientX, y: event.clientY, travelled: drag.current.travelled + Math.hypot(...step) };
    pan(step);
  };
  const press = (event: KeyboardEvent) => {
    const arrow = ARROWS[event.key];
    if (arrow) pan(arrow);
    else if (event.key === "+" || event.key === "=") zoom(2);
    else if (event.key === "-") zoom(0.5);
    else if (event.key === "Enter" && onPick) onPick(centre);
    else return;
    event.preventDefault();
  };

  return (
    <div>
      <div ref={ref} className="map" style={{ height }}>
        <svg
          role="application"
          aria-label={`${label}. Arrow keys pan, plus and minus zoom${onPick ? ", Enter adds a corner" : ""}.`}
          tabIndex={0}
          style={{ cursor: onPick ? "crosshair" : "grab" }}
          onKeyDown={press}
          onPointerDown={(event) => {
            event.currentTarget.setPointerCapture(event.pointerId);
            drag.current = { x: event.clientX, y: event.clientY, travelled: 0 };
          }}
          onPointerMove={move}
          onPointerLeave={() => setPointed(undefined)}
          onClick={(event) => drag.current.travelled < 5 && onPick?.(placeOf(event))}
        >
          {width > 0 &&
            [...tiles, ...layers].map((shapes, index) => <Drawing key={index} shapes={shapes} pixel={pixel} />)}
          {onPick && <path className="crosshair" d={`M${width / 2 - 8} ${height / 2}h16m-8 -8v16`} />}
        </svg>
        <ActionIcon.Group orientation="vertical" pos="absolute" top={8} right={8}>
          <ActionIcon variant="default" aria-label="Zoom in" onClick={() => zoom(2)}>
            <IconPlus size={16} />
          </ActionIcon>
          <ActionIcon variant="default" aria-label="Zoom out" onClick={() => zoom(0.5)}>
            <IconMinus size={16} />
          </ActionIcon>
          <ActionIcon variant="default" aria-label="Show everything" onClick={() => setView(HOME)}>
            <IconFocusCentered size={16} />
          </ActionIcon>
        </ActionIcon.Group>
        <Text size="xs" c="dimmed" className="corner scale" left={8} w={scaleBar.width}>
          {scaleBar.label}
        </Text>
        <Text size="xs" c="dimmed" className="corner pointed" right={8} ta="right" component="div">
          <div>{degrees}</div>
          {!(degrees && unit === "degree") && <div>{coordinatesText(pointed ?? centre, 1 / down)}</div>}
        </Text>
      </div>
      <Credits
        credits={basemap?.url && basemap.credit ? [basemap.credit] : []}
        problems={basemap?.problem ? [basemap.problem] : []}
      />
    </div>
  );
}
