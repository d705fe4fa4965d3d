import { make } from "./dom.js";
import { WGS84 } from "./projections.js";
import { type ImageEntry, type LayerEntry, link, wmsLink } from "./service.js";

const SIDE = 128;
const SAMPLED = 16;
/** A picture that is nowhere this bright is brightened, since it is there to be recognised. */
const [DIM, MOST_GAIN] = [140, 12];

export function thumbnail({ name, map, version: v }: LayerEntry, image?: ImageEntry): HTMLElement {
  const sample = image ? undefined : map?.sample;
  const src = sample
    ? wmsLink("GetMap", name, WGS84, sample, [SIDE, SIDE], { format: "image/png", transparent: "true", v })
    : link("lizardtech/iserv/getthumb", {
        cat: name,
        item: image?.path,
        thumbspec: "large",
        oif: "png",
        transparent: "true",
        v,
      });
  const picture = make("img", { loading: "lazy", alt: "", src });
  picture.addEventListener("error", () =>
    window.addEventListener("online", () => picture.setAttribute("src", src), { once: true }),
  );
  picture.onload = () => {
    const canvas = make("canvas", { width: SAMPLED, height: SAMPLED }).getContext("2d");
    canvas?.drawImage(picture, 0, 0, SAMPLED, SAMPLED);
    const brightest = Math.max(
      1,
      ...(canvas?.getImageData(0, 0, SAMPLED, SAMPLED).data.filter((_, at) => at % 4 < 3) ?? []),
    );
    if (brightest < DIM) picture.style.filter = `brightness(${Math.min(MOST_GAIN, DIM / brightest)})`;
  };
  return make("span", { className: "blank" }, picture);
}
