/** Turns what a canvas shows, frame by frame, into a video or a GIF. The libraries load when they are first needed. */

export type Format = "video" | "gif";
export type Encoder = {
  /** Of the file's name. */
  ending: string;
  /** Adds what the canvas shows now. */
  add: () => Promise<void> | void;
  finish: () => Promise<BlobPart> | BlobPart;
  cancel?: () => Promise<void>;
};

const BITS_A_PIXEL = 2; // in each frame. Small dots that jump need far more than a film does

/** Browsers offer their video encoders only to pages that come over HTTPS, or from the same machine. */
export function canMakeVideo(): boolean {
  return "VideoEncoder" in window;
}

/** MP4 with H.264, which slide programs play, or else WebM. */
async function videoEncoder(canvas: HTMLCanvasElement, frameRate: number): Promise<Encoder> {
  const {
    BufferTarget,
    CanvasSource,
    getFirstEncodableVideoCodec,
    Mp4OutputFormat,
    Output,
    Quality,
    WebMOutputFormat,
  } = await import("mediabunny");
  const { width, height } = canvas;
  const quality = new Quality({ bitrate: Math.round(BITS_A_PIXEL * width * height * frameRate) });
  const codec = await getFirstEncodableVideoCodec(["avc", "vp9", "vp8"], { width, height, quality });
  if (!codec) throw new Error("This browser cannot make a video of this size. Make a GIF, or use another browser.");
  const format = codec === "avc" ? new Mp4OutputFormat({ fastStart: "in-memory" }) : new WebMOutputFormat();
  const [target, source] = [new BufferTarget(), new CanvasSource(canvas, { codec, quality })];
  const output = new Output({ format, target });
  output.addVideoTrack(source, { frameRate });
  await output.start();
  let frames = 0;
  return {
    ending: format.fileExtension,
    add: () => source.add(frames++ / frameRate, 1 / frameRate),
    finish: () => output.finalize().then(() => target.buffer!),
    cancel: () => output.cancel(),
  };
}

async function gifEncoder(canvas: HTMLCanvasElement, frameRate: number): Promise<Encoder> {
  const { applyPalette, GIFEncoder, quantize } = await import("gifenc");
  const [file, { width, height }] = [GIFEncoder(), canvas];
  return {
    ending: ".gif",
    add() {
      const { data } = canvas.getContext("2d")!.getImageData(0, 0, width, height);
      const palette = quantize(data, 256);
      file.writeFrame(applyPalette(data, palette), width, height, { palette, delay: 1000 / frameRate });
    },
    finish() {
      file.finish();
      return file.bytes();
    },
  };
}

export function encoderFor(format: Format, canvas: HTMLCanvasElement, frameRate: number): Promise<Encoder> {
  return (format === "gif" ? gifEncoder : videoEncoder)(canvas, frameRate);
}
