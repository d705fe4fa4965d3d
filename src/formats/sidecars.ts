/** Names under which imagery is kept. A file with one of them is reported if it cannot be read; others are passed over. */
const IMAGES = "tiff?|gtiff?|btf|cog|jp2|j2[kc]|jp[cfxh]|jhc|ntf|nitf|nsf|jpe?g|png|bil|bip|bsq|sid|ecw|img";
const IMAGE_ENDING = new RegExp(`\\.(${IMAGES})$`, "i");

/** Sidecars that hold control points or RPCs. Many files that have one are placed by a transform all the same. */
const MODEL_ENDING = /\.(tab|points|rpb)$|[_.]rpc\.txt$/i;

/** Files that describe another, by how their names end. */
const SIDECAR_ENDING = new RegExp(
  `\\.(aux\\.xml|props\\.xml|ovr|msk|msk\\.ovr|prj|clr|vat\\.dbf|hdr|wld|([a-z0-9]{2}|${IMAGES})w)$|${MODEL_ENDING.source}`,
  "i",
);
const NOT_WORLD_FILES = /\.(ecw|raw)$/i;

export function isSidecar(name: string): boolean {
  return SIDECAR_ENDING.test(name) && !NOT_WORLD_FILES.test(name);
}

export function isModelSidecar(name: string): boolean {
  return MODEL_ENDING.test(name);
}

export function isNamedLikeImage(name: string): boolean {
  return IMAGE_ENDING.test(name);
}

/** What the name of a sidecar's image is, or starts with before its extension. In lower case. */
export function ownerOf(sidecar: string): string {
  return sidecar.replace(SIDECAR_ENDING, "").toLowerCase();
}

/** The values of `ownerOf` that mean this image. */
export function ownerNames(image: string): string[] {
  const whole = image.toLowerCase();
  return [...new Set([whole, whole.replace(/\.[^./]*$/, "")])];
}

/** Accepts the name of this image, and those of its sidecars. */
export function imageOrSidecarOf(image: string): (name: string) => boolean {
  const owners = ownerNames(image);
  return (name) => name === image || (isSidecar(name) && owners.includes(ownerOf(name)));
}
