/** What an avatar sees, with itself in the middle and its heading upwards. */
import { memo } from "react";
import { SERIES } from "../shell/theme";
import type { Avatar, Stage, View } from "./connection";

const degrees = (radians: number) => (radians * 180) / Math.PI;

/** From the corner of the bounds, since a browser draws with too few digits for map coordinates. */
const Scenery = memo(function Scenery({ stage: { scenery, bounds, torus } }: { stage: Stage }) {
  const [xmin, ymin, xmax, ymax] = bounds;
  const shifts = torus ? [-1, 0, 1] : [0];
  return scenery.map(({ points, width, tone }, number) => {
    const copies = shifts.flatMap((east) =>
      shifts.map((north) => {
        const [left, bottom] = [xmin + east * (xmax - xmin), ymin + north * (ymax - ymin)];
        return `M${points.map(([x, y]) => `${x - left},${y - bottom}`).join(" ")}`;
      }),
    );
    return <path key={number} className="stroke" data-tone={tone} d={copies.join("")} strokeWidth={width} />;
  });
});

function Figure({ size, heading }: { size: number; heading: number | null }) {
  if (heading === null) return <circle r={0.7 * size} />;
  return <path d="M1.1,0 .5,.55 -1,.55 -1,-.55 .5,-.55z" transform={`rotate(${degrees(heading)}) scale(${size})`} />;
}

export function Surroundings({ stage, avatar, others }: { stage: Stage; avatar: Avatar; others: View["others"] }) {
  const radius = stage.roles[avatar.layer]?.radius ?? 1;
  const size = radius / 32;
  const turn = avatar.heading === null ? 0 : 90 - degrees(avatar.heading);
  return (
    <svg
      className="surroundings"
      viewBox={`${-radius} ${-radius} ${2 * radius} ${2 * radius}`}
      role="img"
      aria-label={`Your surroundings, with ${others.length} others in sight`}
    >
      <g transform={`scale(1,-1) rotate(${turn})`}>
        <g transform={`translate(${stage.bounds[0] - avatar.x},${stage.bounds[1] - avatar.y})`}>
          <Scenery stage={stage} />
        </g>
        {others.map(([layer, east, north, heading, played], number) => (
          <g
            key={number}
            transform={`translate(${east},${north})`}
            fill={played ? SERIES[3] : SERIES[[2, 1, 4, 5][layer % 4]!]}
          >
            <Figure size={size} heading={heading} />
          </g>
        ))}
        <circle className="halo" r={2.4 * size} />
        <g fill={SERIES[0]}>
          <Figure size={1.15 * size} heading={avatar.heading} />
        </g>
      </g>
    </svg>
  );
}
