export const TAG = {
  subfileType: 254,
  width: 256,
  height: 257,
  bitsPerSample: 258,
  compression: 259,
  photometric: 262,
  fillOrder: 266,
  stripOffsets: 273,
  samplesPerPixel: 277,
  rowsPerStrip: 278,
  stripByteCounts: 279,
  planarConfiguration: 284,
  t4Options: 292,
  predictor: 317,
  colorMap: 320,
  tileWidth: 322,
  tileHeight: 323,
  tileOffsets: 324,
  tileByteCounts: 325,
  subDirectories: 330,
  inkSet: 332,
  extraSamples: 338,
  sampleFormat: 339,
  jpegTables: 347,
  yCbCrCoefficients: 529,
  yCbCrSubsampling: 530,
  referenceBlackWhite: 532,
  modelPixelScale: 33550,
  modelTiepoint: 33922,
  modelTransformation: 34264,
  geoKeyDirectory: 34735,
  geoDoubles: 34736,
  geoText: 34737,
  gdalMetadata: 42112,
  gdalNoData: 42113,
  lercParameters: 50674,
  rpcs: 50844,
  xResolution: 282,
  yResolution: 283,
  resolutionUnit: 296,
} as const;

export const PHOTOMETRIC = { minIsWhite: 0, minIsBlack: 1, rgb: 2, palette: 3, mask: 4, inks: 5, yCbCr: 6 } as const;

/** Bits of the subfile type. */
export const SUBFILE = { overview: 1, mask: 4 } as const;

export const GEO_KEY = {
  modelType: 1024,
  rasterType: 1025,
  citation: 1026,
  geographicCrs: 2048,
  datum: 2050,
  meridian: 2051,
  angleUnit: 2054,
  ellipsoid: 2056,
  semiMajor: 2057,
  semiMinor: 2058,
  inverseFlattening: 2059,
  meridianLongitude: 2061,
  toWgs84: 2062,
  projectedCrs: 3072,
  projectedCitation: 3073,
  conversion: 3074,
  method: 3075,
  unit: 3076,
  unitSize: 3077,
  falseEasting: 3082,
  falseNorthing: 3083,
} as const;

/** In place of a code: other keys spell the thing out. */
export const USER_DEFINED = 32767;
export const MODEL = { projected: 1, geographic: 2 } as const;
export const UNIT = { metre: 9001, degree: 9102, grad: 9105 } as const;
