/** Draws the strip under each frame of a video: the time, the scale, the legend and the credits. Sizes are CSS pixels. */
import { ends, figure } from "../../shell/format";
import { isSpread, shades } from "../map/colours";
import { type Key, MOST_MEMBERS } from "../map/Legend";

export type Caption = { time: string; scale: { width: number; label: string }; keys: Key[]; credits: string[] };
export type Theme = { paper: string; ink: string; dimmed: string; font: string };

type Context = CanvasRenderingContext2D;
/** Something that stays on one line. It draws itself from `x`, around the line's middle `y`. */
type Piece = { width: number; draw: (x: number, y: number) => void };

const [MARGIN, LINE, GAP] = [10, 18, 14];

function joined(pieces: Piece[], gap = 5): Piece {
  return {
    width: pieces.reduce((sum, { width }) => sum + width + gap, -gap),
    draw: (x, y) => pieces.reduce((left, piece) => (piece.draw(left, y), left + piece.width + gap), x),
  };
}

function piecesFor(context: Context, theme: Theme, mostWidth: number) {
  const text = (words: string, colour = theme.ink, size = "12px"): Piece => {
    const font = (context.font = `${size} ${theme.font}`);
    const width = Math.min(mostWidth, context.measureText(words).width);
    return {
      width,
      draw(x, y) {
        Object.assign(context, { font, fillStyle: colour, textBaseline: "middle" });
        context.fillText(words, x, y, mostWidth);
      },
    };
  };
  const bar = (colours: string[], width: number, height: number): Piece => ({
    width,
    draw(x, y) {
      const gradient = context.createLinearGradient(x, 0, x + width, 0);
      colours.forEach((colour, at) => gradient.addColorStop(at / Math.max(1, colours.length - 1), colour));
      context.fillStyle = gradient;
      context.fillRect(x, y - height / 2, width, height);
    },
  });
  const dot = (colour: string, hollow = false): Piece => ({
    width: 9,
    draw(x, y) {
      Object.assign(context, { fillStyle: colour, strokeStyle: colour, lineWidth: 2 });
      context.beginPath();
      context.arc(x + 4.5, y, 3.5, 0, 2 * Math.PI);
      context.stroke();
      if (!hollow) context.fill();
    },
  });
  const dimmed = (words: string) => text(words, theme.dimmed);
  const ramp = ({ colours, low, high }: NonNullable<Key["ramp"]>): Piece[] => {
    const [from, to] = ends(low, high);
    return isSpread(low, high)
      ? [dimmed(from!), bar(colours, 56, 8), dimmed(to!)]
      : [dot(`rgb(${shades(colours)[128]!.join()})`), dimmed(`${figure(low)} everywhere`)];
  };
  const key = ({ title, date, colour, hollow, line, ramp: range, members = [] }: Key): Piece[] => [
    joined([
      ...(colour ? [line ? bar([colour], 12, 2) : dot(colour, hollow)] : []),
      text(title),
      ...(date ? [dimmed(date)] : []),
      ...(range ? ramp(range) : []),
    ]),
    ...members.slice(0, MOST_MEMBERS).map(([name, each]) => joined([dot(each), dimmed(name.slice(0, 40))])),
    ...(members.length > MOST_MEMBERS ? [dimmed(`and ${figure(members.length - MOST_MEMBERS)} more`)] : []),
  ];
  return { text, bar, dimmed, key };
}

function wrapped(pieces: Piece[], gap: number, width: number): Piece[] {
  const lines: Piece[][] = [];
  for (const piece of pieces) {
    const last = lines.at(-1);
    if (last && joined([...last, piece], gap).width <= width) last.push(piece);
    else lines.push([piece]);
  }
  return lines.map((line) => joined(line, gap));
}

function linesOf(context: Context, { time, scale, keys, credits }: Caption, theme: Theme, width: number): Piece[] {
  const room = width - 2 * MARGIN;
  const { text, bar, dimmed, key } = piecesFor(context, theme, room);
  const [heading, ruler] = [
    text(time, theme.ink, "600 14px"),
    joined([dimmed(scale.label), bar([theme.dimmed], scale.width, 2)]),
  ];
  const apart = room - heading.width - ruler.width;
  const words = credits.join(" · ").split(" ").filter(Boolean);
  return [
    ...(apart > GAP ? [joined([heading, ruler], apart)] : [heading, ruler]),
    ...wrapped(keys.flatMap(key), GAP, room),
    ...wrapped(
      words.map((word) => text(word, theme.dimmed, "11px")),
      3,
      room,
    ),
  ];
}

export function heightOf(context: Context, caption: Caption, theme: Theme, width: number): number {
  return linesOf(context, caption, theme, width).length * LINE + MARGIN;
}

/** Draws from 0, 0. A legend can grow as time passes, and is then drawn smaller, so that the credits always show. */
export function drawCaption(context: Context, caption: Caption, theme: Theme, width: number, height: number) {
  let size = 1;
  while (size * heightOf(context, caption, theme, width / size) > height) size *= 0.95;
  context.scale(size, size);
  linesOf(context, caption, theme, width / size).forEach((line, at) =>
    line.draw(MARGIN, MARGIN / 2 + (at + 0.5) * LINE),
  );
}
