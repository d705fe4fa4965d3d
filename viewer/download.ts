import type { Coordinate } from "ol/coordinate.js";
import { boundingExtent, getHeight, getIntersection, getWidth, isEmpty } from "ol/extent.js";
import type OlMap from "ol/Map.js";
import { byId, make, report, say, showCard } from "./dom.js";
import { regionLink } from "./image-tiles.js";
import { movedAll, ringInDegrees, ringOf, WGS84 } from "./projections.js";
import type { Scene } from "./scene.js";
import {
  type DownloadEstimate,
  fetchJson,
  type ImageEntry,
  layerLink,
  type Query,
  type SystemEntry,
} from "./service.js";
import { type Pen, Sketch } from "./sketch.js";

const LARGEST_FILE = 2 * 2 ** 20;
const CONTENTS = {
  values: "Values, with every band",
  picture: "The picture, as shown",
  sources: "The source files, as a ZIP",
};

/** A box, as a ring in degrees, is fetched as the box around it in the file's own system. Anything else is GeoJSON text. */
type Area = Coordinate[] | string;

/** Clip and ship: choose an area, see the size, and download. */
export class Download {
  private readonly map: OlMap;
  private readonly sketch: Sketch;
  private readonly content: HTMLSelectElement = byId("download-content");
  private readonly crs: HTMLSelectElement = byId("download-crs");
  private readonly date: HTMLSelectElement = byId("download-date");
  private readonly resolution: HTMLInputElement = byId("download-resolution");
  private readonly start: HTMLButtonElement = byId("download-start");
  /** The chosen one first, and then any that it is compared with. */
  private scenes: readonly Scene[] = [];
  private area: Area | undefined;
  private latest = 0;

  constructor(map: OlMap, pen: Pen) {
    this.map = map;
    this.sketch = new Sketch(map);
    byId("download").onclick = () => this.open();
    byId("download-view").onclick = () => this.chooseView();
    for (const shape of ["box", "polygon"] as const) {
      byId(`download-${shape}`).onclick = () =>
        pen.draw(shape, (points) => {
          const ring = this.inDegrees(points);
          this.choose(shape === "box" ? ring : JSON.stringify({ type: "Polygon", coordinates: [ring] }), [ring]);
        });
    }
    const picker = byId<HTMLInputElement>("download-file");
    byId("download-pick").onclick = () => picker.click();
    picker.onchange = () => void this.read(picker.files?.[0]).finally(() => picker.form?.reset());
    document.ondragover = (event) => event.preventDefault();
    document.ondrop = (event) => {
      event.preventDefault();
      void this.read(event.dataTransfer?.files[0]);
    };
    for (const control of [this.content, this.crs, this.date, this.resolution]) {
      control.oninput = () => {
        if (control === this.crs) this.resolution.value = "";
        void this.estimate();
      };
    }
    byId("downloading").addEventListener("close", () => this.choose(undefined, []));
  }

  offer(scenes: readonly Scene[], systems: readonly SystemEntry[]): void {
    const [{ layer, image }] = scenes;
    const isSame = layer.name === this.scenes[0]?.layer.name;
    const list = (menu: HTMLSelectElement, options: string[][]): void =>
      menu.replaceChildren(
        ...options.map(([value, text]) => make("option", { value, selected: isSame && value === menu.value }, text)),
      );
    list(
      this.content,
      layer.downloads.map((value) => [value, CONTENTS[value]]),
    );
    list(this.crs, [["", "The files' own system"], ...systems.map(({ code, name }) => [code, `${name} (${code})`])]);
    list(
      this.date,
      scenes.map(({ selection }, i) => [
        String(i),
        `${i ? "Left" : "Right"} of the swipe: ${selection.time ?? "the newest"}`,
      ]),
    );
    this.date.hidden = scenes.length < 2;
    if (!isSame) this.resolution.value = "";
    this.scenes = scenes;
    if (image) byId<HTMLDialogElement>("downloading").close();
    else void this.estimate();
  }

  private open(): void {
    const [scene] = this.scenes;
    if (scene?.image) this.saveImage(scene, scene.image);
    else if (scene) this.chooseView();
  }

  private inDegrees(ring: readonly Coordinate[]): Coordinate[] {
    return ringInDegrees(ring, this.map.getView().getProjection());
  }

  private chooseView(): void {
    const view = this.map.getView().calculateExtent();
    const box = getIntersection(view, this.scenes[0].extent);
    // With the whole layer in view, its own extent is tighter than any box around it.
    const ring = this.inDegrees(ringOf(isEmpty(box) ? view : box));
    this.choose(String(box) === String(this.scenes[0].extent) ? [] : ring, [ring]);
  }

  private async read(file: File | undefined): Promise<void> {
    if (!file || !this.scenes[0] || this.scenes[0].image) return;
    if (file.size > LARGEST_FILE) return say(`${file.name} is too large; expected GeoJSON of at most 2 MiB.`);
    const text = await file.text();
    const rings = ringsIn(text);
    this.choose(text, rings);
    const points = movedAll(rings.flat(), WGS84, this.scenes[0].projection);
    if (points.length > 0) this.map.getView().fit(boundingExtent(points), { padding: [40, 40, 40, 40] });
  }

  private choose(area: Area | undefined, outlines: readonly Coordinate[][]): void {
    this.area = area;
    this.sketch.show(outlines);
    if (area) showCard("downloading");
    void this.estimate();
  }

  private request(area: Area, more: Query): { url: string; body?: string } {
    const { layer, selection } = this.scenes[this.date.selectedIndex];
    const [content, crs] = [this.content.value, this.crs.value || layer.map?.crs || ""];
    const isBox = typeof area !== "string" && (area.length === 0 || !!layer.map?.extents[crs]);
    const bbox = isBox && area.length > 0 ? boundingExtent(movedAll(area, WGS84, crs)).join() : undefined;
    const { time, expression, mask, pixel_selection } = selection;
    const chosen = content === "picture" ? selection : { time, expression, mask, pixel_selection };
    const query = { content, bbox, crs: this.crs.value || undefined, resolution: this.resolution.value || undefined };
    const body = typeof area === "string" ? area : JSON.stringify({ type: "Polygon", coordinates: [area] });
    return { url: layerLink(layer, "download", { ...query, ...chosen, ...more }), body: isBox ? undefined : body };
  }

  private async estimate(): Promise<void> {
    const [turn, area] = [++this.latest, this.area];
    this.start.disabled = true;
    byId("download-raster").hidden = this.content.value === "sources";
    if (!area) return;
    const asked = this.request(area, { estimate: "true" });
    const answer = await fetchJson<DownloadEstimate>(asked.url, asked.body).catch((error: Error) => error);
    if (turn !== this.latest) return;
    byId("download-size").textContent = answer instanceof Error ? answer.message : describe(answer);
    if (answer instanceof Error || answer.bytes === 0) return;
    if (answer.raster && !this.resolution.value)
      this.resolution.placeholder = `Pixel size: ${Number(answer.raster.resolution.toPrecision(3))}`;
    this.start.disabled = false;
    this.start.onclick = () => save(this.request(area, {}), "The download has begun.");
  }

  /** An image that is on no map has only its picture. */
  private saveImage({ layer, extent }: Scene, image: ImageEntry): void {
    const box = getIntersection(this.map.getView().calculateExtent(), extent).map(Math.round);
    const size = [getWidth(box), getHeight(box)];
    const { width, height } = layer.largest;
    if (!(size[0] > 0 && size[1] > 0)) report(new Error("There is no imagery in view."));
    else if (size[0] > width || size[1] > height)
      report(new Error(`That is ${size.join(" × ")} pixels. Zoom in to ${width} × ${height} or fewer.`));
    else
      save(
        { url: regionLink(layer.name, image, box, size, { oif: "tiff" }) },
        `Saving the picture in view, ${size.join(" × ")} pixels.`,
        image.path.replace(/^.*\/|\.\w+$/g, ""),
      );
  }
}

/** The browser saves it as it arrives, so it may be of any size. */
function save({ url, body }: { url: string; body?: string }, message: string, name?: string): void {
  const form = make(
    "form",
    { method: "post", action: url },
    make("input", { type: "hidden", name: "geojson", value: body }),
  );
  document.body.append(form);
  if (body) form.submit();
  else make("a", { href: url, download: name ? `${name}.tif` : "" }).click();
  form.remove();
  say(message);
}

function describe({ bytes, files, raster }: DownloadEstimate): string {
  if (bytes === 0) return "There is no imagery in that area.";
  const power = Math.min(4, Math.floor(Math.log10(bytes) / 3));
  const size = `${Number((bytes / 1000 ** power).toPrecision(3))} ${["bytes", "kB", "MB", "GB", "TB"][power]}`;
  return raster
    ? `${raster.width} × ${raster.height} pixels, ${raster.bands} × ${raster.type}, up to ${size}`
    : `${files} ${files === 1 ? "file" : "files"}, ${size}`;
}

/** Only for showing them. The server reads the file, and names any mistake in it. */
function ringsIn(text: string): Coordinate[][] {
  const rings: Coordinate[][] = [];
  try {
    JSON.parse(text, (_, value) => {
      if (
        Array.isArray(value) &&
        value.length > 3 &&
        value.every((point) => Math.abs(point?.[0]) <= 360 && Math.abs(point[1]) <= 90)
      )
        rings.push(value);
      return value;
    });
  } catch {}
  return rings;
}
