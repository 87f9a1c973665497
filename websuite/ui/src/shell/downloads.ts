/** Every download of the app. A browser's own handling would drop the server's reason for refusing one. */
import { notifications } from "@mantine/notifications";
import { ApiError, http } from "../api/client";

const MOST_HELD_BYTES = 16 << 20;
const PATIENCE_MILLISECONDS = 700; // after which a download says that it is being prepared

const underWay = new Set<string>();

/** Makes each link with a `download` attribute go through `download`, so that a page needs nothing but the link. */
export function watchDownloads() {
  const follow = (event: MouseEvent) => {
    const link = event.target instanceof Element && event.target.closest<HTMLAnchorElement>("a[download][href]");
    if (!link || !link.href.startsWith(`${location.origin}/`)) return;
    event.preventDefault();
    void download(link.pathname + link.search, link.download);
  };
  document.addEventListener("click", follow, { capture: true });
}

/**
 * Saves what the server has at `address`, or says why it cannot. `name` is for a file that the server does not name.
 *
 * A small file is saved once it is whole. A large one is left to the browser as soon as its size shows: the browser
 * asks for it again, streams it to disk, and lists its progress.
 */
export async function download(address: string, name = "") {
  if (underWay.has(address)) return;
  underWay.add(address);
  const id = `download ${address}`;
  notifications.hide(`failed ${id}`);
  const waiting = { id, message: "Preparing the download…", loading: true, autoClose: false, role: "status" };
  const timer = setTimeout(() => notifications.show(waiting), PATIENCE_MILLISECONDS);
  try {
    const { response } = await http.GET(address as "/healthz", { parseAs: "stream" });
    const parts = await partsIfSmall(response);
    if (parts) saveFile(nameOf(response) || name || address.split("?")[0]!.split("/").at(-1)!, parts);
    else clickLink(address, name);
  } catch (error) {
    const message = error instanceof ApiError ? error.message : "It broke off before its end. Try again.";
    notifications.show({ id: `failed ${id}`, title: "The download failed", message, color: "red", autoClose: false });
  } finally {
    clearTimeout(timer);
    notifications.hide(id);
    underWay.delete(address);
  }
}

/** Saves what the page holds already. */
export function saveFile(name: string, parts: BlobPart[]) {
  const address = URL.createObjectURL(new Blob(parts, { type: "application/octet-stream" }));
  clickLink(address, name);
  setTimeout(() => URL.revokeObjectURL(address), 60_000); // some browsers read it only after asking where to save it
}

/** The link is not in the document, so `watchDownloads` does not see the click. */
function clickLink(href: string, name: string) {
  Object.assign(document.createElement("a"), { href, download: name }).click();
}

async function partsIfSmall(response: Response): Promise<BlobPart[] | null> {
  if (!response.body) return [];
  const [reader, parts] = [response.body.getReader(), [] as BlobPart[]];
  const announced = Number(response.headers.get("Content-Length"));
  let held = 0;
  while (Math.max(announced, held) <= MOST_HELD_BYTES) {
    const { done, value } = await reader.read();
    if (done) return parts;
    parts.push(value);
    held += value.length;
  }
  await reader.cancel();
  return null;
}

function nameOf(response: Response): string {
  const header = response.headers.get("Content-Disposition") ?? "";
  const encoded = /filename\*=utf-8''([^;]+)/i.exec(header)?.[1];
  return encoded ? decodeURIComponent(encoded) : (/filename="([^"]+)"/.exec(header)?.[1] ?? "");
}
