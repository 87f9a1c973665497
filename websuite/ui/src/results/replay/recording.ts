/** Makes a video or a GIF of the map on the page, by showing it one tick after another. */
import { type Caption, drawCaption, heightOf, type Theme } from "./caption";
import { type Encoder, encoderFor, type Format } from "./encoders";

/** The map's canvas, which holds the picture only until the page draws again. */
export type Still = { map: HTMLCanvasElement; caption: Caption };
export type Recording = {
  format: Format;
  ticks: number[];
  frameRate: number;
  /** Brings the map to a tick, and answers once that is drawn. */
  show: (tick: number) => Promise<Still>;
  onProgress: (frames: number) => void;
  signal: AbortSignal;
};

const MOST_PIXELS = { video: 1920, gif: 1000 }; // along the map's longer side

function themeOfPage(): Theme {
  const style = getComputedStyle(document.body);
  const colour = (name: string) => style.getPropertyValue(`--mantine-color-${name}`);
  return { paper: colour("body"), ink: colour("text"), dimmed: colour("dimmed"), font: style.fontFamily };
}

/** A canvas for the map and its caption, whose size the first still decides, and a function that draws a still on it. */
function frameFor(first: Still, format: Format) {
  const [canvas, theme] = [document.createElement("canvas"), themeOfPage()];
  const context = canvas.getContext("2d", { alpha: false, willReadFrequently: format === "gif" })!;
  const shrinking = Math.min(1, MOST_PIXELS[format] / Math.max(first.map.width, first.map.height));
  const [width, height] = [Math.round(shrinking * first.map.width), Math.round(shrinking * first.map.height)];
  const sharpness = width / first.map.clientWidth;
  const captionHeight = heightOf(context, first.caption, theme, width / sharpness);
  const even = (size: number) => 2 * Math.ceil(size / 2); // as H.264 needs
  [canvas.width, canvas.height] = [even(width), even(height + captionHeight * sharpness)];
  const draw = ({ map, caption }: Still) => {
    context.reset();
    Object.assign(context, { fillStyle: theme.paper, imageSmoothingQuality: "high" });
    context.fillRect(0, 0, canvas.width, canvas.height);
    const fit = Math.min(width / map.width, height / map.height); // the window may have been resized meanwhile
    context.drawImage(map, 0, 0, Math.round(fit * map.width), Math.round(fit * map.height));
    context.translate(0, height);
    context.scale(sharpness, sharpness);
    const scale = { ...caption.scale, width: (caption.scale.width * fit * map.width) / map.clientWidth / sharpness };
    drawCaption(context, { ...caption, scale }, theme, width / sharpness, captionHeight);
  };
  return { canvas, draw };
}

/** The file, and the ending of its name. It throws the signal's reason if that is aborted. */
export async function record({ format, ticks, frameRate, show, onProgress, signal }: Recording) {
  const frame = frameFor(await show(ticks[0]!), format);
  const encoder: Encoder = await encoderFor(format, frame.canvas, frameRate);
  try {
    for (const [done, tick] of ticks.entries()) {
      frame.draw(await show(tick));
      await encoder.add();
      signal.throwIfAborted();
      onProgress(done + 1);
    }
  } catch (error) {
    await encoder.cancel?.();
    throw error;
  }
  const file = await encoder.finish();
  signal.throwIfAborted();
  return { file, ending: encoder.ending };
}
