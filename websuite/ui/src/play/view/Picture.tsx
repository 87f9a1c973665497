/** A play's map, with its legend and the choices of what it shows. */
import { type PointerEvent, useLayoutEffect, useRef, useState } from "react";
import { ends, figure, titled } from "../../shell/format";
import type { Frame, Layer, Order, Stage } from "./frames";
import { type Camera, paint, placing } from "./painting";
import { useSize } from "./size";

const WHOLE: Camera = { x: 0.5, y: 0.5, zoom: 1 };
const MOST_ZOOM = 64;
const MOST_MEMBERS = 12;

type Props = { stage: Stage; frame: Frame; give: (order: Order) => void };

export function Picture({ stage, frame, give }: Props) {
  const [ref, { width, height }] = useSize();
  const canvas = useRef<HTMLCanvasElement>(null);
  const [camera, setCamera] = useState(WHOLE);
  const ratio = window.devicePixelRatio;
  const [across, down] = [Math.round(width * ratio), Math.round(height * ratio)];
  const at = placing(stage, camera, across, down);
  useLayoutEffect(() => {
    if (across && down) paint(canvas.current!, stage, frame.layers, placing(stage, camera, across, down), ratio);
  }, [stage, frame.layers, camera, across, down, ratio]);
  const zoomBy = (factor: number) => {
    const zoom = Math.min(MOST_ZOOM, camera.zoom * factor);
    setCamera(zoom <= 1 ? WHOLE : { ...camera, zoom });
  };
  const drag = ({ buttons, movementX, movementY }: PointerEvent) => {
    const moved = (from: number, by: number) => Math.min(1, Math.max(0, from - by * ratio));
    if (buttons && camera.zoom > 1)
      setCamera(({ x, y, zoom }) => ({ x: moved(x, movementX / at.width), y: moved(y, movementY / at.height), zoom }));
  };
  const [west, south, east, north] = stage.bounds as [number, number, number, number];
  const named = [...stage.scenery, ...frame.layers].filter(({ name }) => name);
  const keyed = [...new Map(named.map((layer) => [layer.name, layer])).values()].reverse(); // points and lines share a key
  return (
    <section className="play-card play-map" aria-label="Map">
      <div ref={ref} className="play-canvas" style={{ aspectRatio: Math.min(4, (east - west) / (north - south)) }}>
        <canvas
          ref={canvas}
          role="img"
          aria-label={`The world at tick ${frame.tick}`}
          width={across}
          height={down}
          data-zoomed={camera.zoom > 1 || undefined}
          onPointerDown={({ currentTarget, pointerId }) => currentTarget.setPointerCapture(pointerId)}
          onPointerMove={drag}
        />
        <div className="play-zoom">
          <button aria-label="Zoom in" onClick={() => zoomBy(2)}>
            +
          </button>
          <button aria-label="Zoom out" disabled={camera.zoom === 1} onClick={() => zoomBy(0.5)}>
            −
          </button>
        </div>
        {stage.in_metres && at.scale > 0 && <ScaleBar pixelsAMetre={at.scale / ratio} />}
      </div>
      <div className="play-legend">
        {keyed
          .filter(({ name, count }) => count !== null || !stage.grounds.includes(name))
          .map((layer) => (
            <div key={layer.name}>
              <span className="play-count">
                {layer.count?.toLocaleString("en")} {layer.name.replaceAll("_", " ")}
                {layer.kind !== "cells" && layer.shown < 0.9 * (layer.count ?? 0) && `, ${figure(layer.shown)} shown`}
              </span>
              {!!stage.colours[layer.name]?.length && (
                <Choice
                  label={`Colour of ${layer.name}`}
                  none="One colour"
                  names={stage.colours[layer.name]!}
                  value={frame.colour[layer.name] ?? ""}
                  onChange={(value) => give({ kind: "colour", name: layer.name, value })}
                />
              )}
              <Key layer={layer} />
            </div>
          ))}
        {stage.grounds.length > 0 && (
          <div>
            <span className="play-count">Ground</span>
            <Choice
              label="Ground"
              none="None"
              names={stage.grounds}
              value={frame.ground}
              onChange={(value) => give({ kind: "ground", value })}
            />
            {keyed.flatMap((layer) => (layer.name === frame.ground ? [<Key key={layer.kind} layer={layer} />] : []))}
          </div>
        )}
      </div>
    </section>
  );
}

function Choice(props: {
  label: string;
  none: string;
  names: string[];
  value: string;
  onChange: (to: string) => void;
}) {
  return (
    <select aria-label={props.label} value={props.value} onChange={({ target }) => props.onChange(target.value)}>
      <option value="">{props.none}</option>
      {props.names.map((name) => (
        <option key={name} value={name}>
          {titled(name)}
        </option>
      ))}
    </select>
  );
}

function Key({ layer: { shades } }: { layer: Layer }) {
  const { colours, members, low, high, title } = shades;
  if (low !== null && high !== null) {
    const [from, to] = ends(low, high);
    return (
      <span className="play-key">
        {from} <i className="play-ramp" style={{ background: `linear-gradient(to right, ${colours.join()})` }} /> {to}{" "}
        {/\((.*)\)$/.exec(title)?.[1]}
      </span>
    );
  }
  return (members.length ? members.slice(0, MOST_MEMBERS) : [""]).map((member, at) => (
    <span key={at} className="play-key">
      <i style={{ background: colours[at] }} /> {member.replaceAll("_", " ")}
    </span>
  ));
}

function ScaleBar({ pixelsAMetre }: { pixelsAMetre: number }) {
  const power = 10 ** Math.floor(Math.log10(100 / pixelsAMetre));
  const metres = [5, 2, 1].map((step) => step * power).find((each) => each * pixelsAMetre <= 100) ?? power;
  return (
    <div className="play-scale" style={{ width: metres * pixelsAMetre }}>
      {metres >= 1000 ? `${figure(metres / 1000)} km` : `${figure(metres)} m`}
    </div>
  );
}
