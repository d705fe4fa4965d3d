/** The first that matches a cause counts. */
const REMEDIES: readonly (readonly [cause: RegExp, remedy: string])[] = [
  [/set aside/, "Rewrite it with gdal_translate -of COG, and report the fault with the file."],
  [/hosts of Stac/, "If you trust that host, add it to the hosts of Stac."],
  [/matches no Band/, "Give it a Band, or leave it out with Exclude."],
  [/it has no asset/, "Name the asset in Stac, or in each Band."],
  [/is taken for a/, "None is needed. To show it, give it a catalog of its own."],
  [/link that leads out/, "Copy the file in, or add <FollowLinks/> to the catalog."],
  [/link to a folder/, "None is needed: its files are served under their other path."],
  [
    /no georeferencing|georeferencing gives/,
    "Give it a world file, or rewrite it with gdalwarp. It is still served by getimage.",
  ],
  [/names no coordinate system/, "Give it a .prj file, or name the system in the catalog's DefaultCrs."],
  [/coordinate system|projection/, "Define the system in a CustomCrs, or reproject the file with gdalwarp."],
  [/EACCES|EPERM/, "Let the server's user read it."],
  [/no longer mounted|cannot list|no such file/, "Check the Path and its mount. The catalog recovers by itself."],
  [/ignores Range/, "Let that server answer Range requests, or copy the file to a disk."],
  [/status 40[13]/, "Check the credentials: the URL's own, or the AWS_* variables."],
  [/its server/, "Check that server. The catalog recovers by itself."],
  [/\bBands\b/, "Change the catalog's Bands, or move the file to another catalog."],
  [/GDAL/, "Install what the cause names, or convert the file with gdal_translate -of COG."],
  [/not supported|not in an image format|too large/, "Convert it with gdal_translate -of COG."],
];

/** What to do about a file that was skipped, or left off the map, for this reason. */
export function remedyFor(reason: string): string {
  return (
    REMEDIES.find(([cause]) => cause.test(reason))?.[1] ??
    "Let any copy finish, or copy the file again. It is read again when it changes."
  );
}
