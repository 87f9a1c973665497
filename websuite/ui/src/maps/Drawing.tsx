export type Point = [number, number];
export type Bounds = [number, number, number, number];

/** One layer of a map. */
export type Shapes = {
  colour: string;
  image?: { url: string; bounds: Bounds; smooth?: boolean };
  areas?: Point[][];
  lines?: Point[][];
  points?: Point[];
  dashed?: boolean;
  hollow?: boolean;
  faint?: boolean;
  /** Of its lines, in pixels. */
  width?: number;
};

export function corners([west, south, east, north]: Bounds): Point[] {
  return [
    [west, south],
    [east, south],
    [east, north],
    [west, north],
  ];
}

export function around(all: Bounds[]): Bounds | undefined {
  const edge = (side: 0 | 1 | 2 | 3) => (side < 2 ? Math.min : Math.max)(...all.map((bounds) => bounds[side]));
  return all.length ? [edge(0), edge(1), edge(2), edge(3)] : undefined;
}

export function Drawing({ shapes, pixel }: { shapes: Shapes; pixel: (place: Point) => Point }) {
  const { colour, image, areas = [], lines = [], points = [], dashed, hollow, faint, width = 1.5 } = shapes;
  const at = (place: Point) =>
    pixel(place)
      .map((value) => value.toFixed(1))
      .join(" ");
  const path = (parts: Point[][], end: string) => parts.map((part) => `M${part.map(at).join("L")}${end}`).join("");
  return (
    <g
      opacity={faint ? 0.35 : 1}
      stroke={colour}
      fill="none"
      strokeWidth={width}
      strokeLinejoin="round"
      strokeLinecap="round"
    >
      {image && (
        <Picture
          url={image.url}
          smooth={image.smooth}
          from={pixel([image.bounds[0], image.bounds[3]])}
          to={pixel([image.bounds[2], image.bounds[1]])}
        />
      )}
      <path
        d={path(areas, "Z")}
        fill={colour}
        fillOpacity={hollow ? 0 : 0.12}
        fillRule="evenodd"
        strokeDasharray={dashed ? "5 5" : undefined}
      />
      <path d={path(lines, "")} />
      <path d={points.map((place) => `M${at(place)}h0`).join("")} strokeWidth={points.length > 300 ? 3.5 : 7} />
    </g>
  );
}

function Picture({
  url,
  smooth,
  from: [x, y],
  to: [right, bottom],
}: {
  url: string;
  smooth?: boolean;
  from: Point;
  to: Point;
}) {
  return (
    <image
      href={url}
      x={x}
      y={y}
      width={right - x}
      height={bottom - y}
      preserveAspectRatio="none"
      imageRendering={smooth ? "auto" : "pixelated"}
    />
  );
}
