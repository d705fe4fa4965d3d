import { unsupported } from "../../base/errors.js";
import { findCrsEntry, findPart, identify, rowsOf } from "../../geo/crs-table.js";
import { termsOf } from "../../geo/definition.js";

export const US_FOOT = 0.304800609601;

/** `zone` is a FIPS number, or one of ArcInfo's own. `datum` is 27, 83 or HARN. */
export function statePlane(zone: number, datum: string, isFips: boolean): string {
  const fips = (isFips ? undefined : rowsOf("legacy", `arcinfo-zone:${zone}`).next().value?.[0]) ?? zone;
  const code = findPart("state-plane", `${datum} ${fips}`);
  if (!code) throw unsupported(`there is no State Plane zone ${zone} on ${datum === "HARN" ? datum : `NAD${datum}`}`);
  return code;
}

/** The same system with coordinates in another unit, which is in metres. */
export function inUnit(id: string, unit: number | undefined): string {
  const definition = unit ? (findCrsEntry(id)?.definition ?? (id.startsWith("+") ? id : undefined)) : undefined;
  if (!unit || !definition || Math.abs(Number(termsOf(definition).to_meter ?? 1) / unit - 1) < 1e-8) return id;
  return identify(definition.replace(/ \+to_meter=\S+/, "") + (unit === 1 ? "" : ` +to_meter=${unit}`));
}
