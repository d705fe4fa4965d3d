import { byId, make } from "./dom.js";
import type { ImageEntry, LayerEntry } from "./service.js";
import { thumbnail } from "./thumbnail.js";

type Choose = (layer: LayerEntry, image?: ImageEntry) => void;

const keyOf = (layer: LayerEntry, image?: ImageEntry): string => `${layer.name}/${image?.path ?? ""}`;

export function listLayers(layers: readonly LayerEntry[], choose: Choose): void {
  const card = (layer: LayerEntry, image?: ImageEntry): HTMLElement => {
    const hasPicture = !!(image ?? layer.map ?? layer.images[0]);
    return make(
      "button",
      {
        type: "button",
        className: "card",
        value: keyOf(layer, image),
        disabled: !hasPicture,
        onclick: () => choose(layer, image),
      },
      hasPicture ? thumbnail(layer, image) : make("span", { className: "blank" }),
      make(
        "span",
        {},
        make("strong", {}, image?.path ?? layer.title),
        make("small", {}, image ? `${image.width} × ${image.height} pixels` : summary(layer)),
      ),
    );
  };
  const entry = (layer: LayerEntry): HTMLElement => {
    const images = layer.images.map((image) => make("li", {}, card(layer, image)));
    if (layer.moreImages > 0)
      images.push(make("li", {}, make("small", {}, `and ${layer.moreImages.toLocaleString()} more`)));
    return make("li", {}, card(layer), ...(images.length > 0 ? [make("ul", {}, ...images)] : []));
  };
  const focused = (document.activeElement as HTMLButtonElement | null)?.value;
  byId("layers").replaceChildren(...layers.map(entry));
  for (const one of document.querySelectorAll<HTMLButtonElement>(".card")) if (one.value === focused) one.focus();
}

export function markCurrent(layer?: LayerEntry, image?: ImageEntry): void {
  for (const card of document.querySelectorAll<HTMLButtonElement>(".card"))
    card.setAttribute("aria-current", String(!!layer && card.value === keyOf(layer, image)));
  document.querySelector('.card[aria-current="true"]')?.scrollIntoView({ block: "nearest" });
}

function summary({ isScanning, files, map }: LayerEntry): string {
  if (isScanning) return "Being scanned…";
  const count = `${files.toLocaleString()} ${files === 1 ? "file" : "files"}`;
  return map ? `${count} · ${length(map.metresPerPixel)} a pixel` : `${count} · not on the map`;
}

function length(metres: number): string {
  const [value, unit] = metres < 1 ? [metres * 100, "cm"] : metres < 1000 ? [metres, "m"] : [metres / 1000, "km"];
  return `${Number(value.toPrecision(2))} ${unit}`;
}
