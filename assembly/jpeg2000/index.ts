export { decodeBlock, prepareBlockDecoder } from "./block";
export { pack, placeBlock } from "./coefficients";
export { pickSamples, storeSamples, toFloats, undoColourTransform, undoYcc } from "./samples";
export { synthesise } from "./wavelet";
