import { existsSync, readdirSync } from "node:fs";
import { basename, delimiter, join } from "node:path";
import { messageOf } from "../../base/errors.js";
import { requireLibrary } from "../../base/require-library.js";

// biome-ignore lint/suspicious/noExplicitAny: C's types are checked by koffi, from the declarations below.
type Native = (...values: unknown[]) => any;

/** The part of koffi that we use. It is optional, so its own types may be absent. */
interface Koffi {
  load(path: string): { func(declaration: string): Native };
}

const DECLARATIONS = {
  registerAll: "void GDALAllRegister()",
  driverCount: "int GDALGetDriverCount()",
  driver: "void *GDALGetDriver(int)",
  driverName: "const char *GDALGetDriverShortName(void *)",
  deregister: "void GDALDeregisterDriver(void *)",
  open: "void *GDALOpenEx(const char *, unsigned int, const char **, void *, void *)",
  close: "void GDALClose(void *)",
  resetError: "void CPLErrorReset()",
  lastError: "const char *CPLGetLastErrorMsg()",
  driverOf: "void *GDALGetDatasetDriver(void *)",
  bandCount: "int GDALGetRasterCount(void *)",
  band: "void *GDALGetRasterBand(void *, int)",
  transform: "int GDALGetGeoTransform(void *, double *)",
  wkt: "const char *GDALGetProjectionRef(void *)",
  width: "int GDALGetRasterBandXSize(void *)",
  height: "int GDALGetRasterBandYSize(void *)",
  type: "int GDALGetRasterDataType(void *)",
  item: "const char *GDALGetMetadataItem(void *, const char *, const char *)",
  meaning: "int GDALGetRasterColorInterpretation(void *)",
  meaningName: "const char *GDALGetColorInterpretationName(int)",
  description: "const char *GDALGetDescription(void *)",
  scale: "double GDALGetRasterScale(void *, int *)",
  offset: "double GDALGetRasterOffset(void *, int *)",
  noData: "double GDALGetRasterNoDataValue(void *, int *)",
  palette: "void *GDALGetRasterColorTable(void *)",
  colourCount: "int GDALGetColorEntryCount(void *)",
  colour: "int GDALGetColorEntryAsRGB(void *, int, short *)",
  overviewCount: "int GDALGetOverviewCount(void *)",
  overview: "void *GDALGetOverview(void *, int)",
  readBand: "int GDALRasterIO(void *, int, int, int, int, int, void *, int, int, int, int, int)",
  read: "int GDALDatasetRasterIO(void *, int, int, int, int, int, void *, int, int, int, int, int *, int, int, int)",
} as const;

export type Gdal = Readonly<Record<keyof typeof DECLARATIONS, Native>>;

const LIBRARY_NAME = /^(libgdal\.so[.\d]*|libgdal[.\d]*\.dylib|(lib)?gdal[-\d]*\.dll)$/i;

function candidates(): string[] {
  const { PATH, LD_LIBRARY_PATH, CONDA_PREFIX } = process.env;
  const folders = [
    ...((process.platform === "win32" ? PATH : LD_LIBRARY_PATH) ?? "").split(delimiter),
    ...(CONDA_PREFIX ? [join(CONDA_PREFIX, "lib")] : []),
    ...["/usr/local/lib", "/usr/lib/x86_64-linux-gnu", "/usr/lib/aarch64-linux-gnu", "/usr/lib64", "/usr/lib"],
    ...["/opt/homebrew/lib", "/opt/local/lib", "C:\\OSGeo4W\\bin"],
  ];
  return folders.filter(existsSync).flatMap((folder) => {
    try {
      return readdirSync(folder)
        .filter((name) => LIBRARY_NAME.test(name))
        .map((name) => join(folder, name));
    } catch {
      return [];
    }
  });
}

/** Returns the cause, if it cannot be loaded. */
export function loadGdal(configured: string | undefined): Gdal | string {
  const causeOf = (error: unknown): string => messageOf(error).split("\n")[0];
  let koffi: Koffi;
  try {
    koffi = requireLibrary("koffi");
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "MODULE_NOT_FOUND"
      ? "the optional package koffi is not installed; install it"
      : `the package koffi cannot be loaded (${causeOf(error)})`;
  }
  let failure: string | undefined;
  for (const path of configured ? [configured] : candidates()) {
    try {
      const library = koffi.load(path);
      return Object.fromEntries(Object.entries(DECLARATIONS).map(([name, text]) => [name, library.func(text)])) as Gdal;
    } catch (error) {
      // It may be for another architecture, and the next one for ours.
      const which = configured ? "that the config names" : basename(path);
      // The cause reaches clients, who are not told where things lie on the server.
      failure ??= `the GDAL library ${which} cannot be loaded (${causeOf(error).replaceAll(path, basename(path))})`;
    }
  }
  return failure ?? "GDAL was not found; install it";
}
