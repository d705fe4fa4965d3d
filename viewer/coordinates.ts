// Reads a place as people type or paste it.
import type { Coordinate } from "ol/coordinate.js";

const ANGLE = /^([+-]?\d+(?:\.\d+)?)(?:[°\s]+(\d+(?:\.\d+)?)(?:['′\s]+(\d+(?:\.\d+)?))?)?[°'′"″\s]*$/;

/**
 * Degrees come latitude first, unless letters or their size say otherwise, and are given as longitude and latitude.
 * Larger numbers are an easting and a northing.
 */
export function parsePlace(typed: string): { point: Coordinate; isInDegrees: boolean } | undefined {
  const text = typed
    .toUpperCase()
    .replaceAll("−", "-")
    .replace(/[()[\]]/g, "")
    .trim();
  const halves = halvesOf(text).map((half) => half.trim());
  const values = halves.map((half) => {
    const [, whole, minutes = 0, seconds = 0] =
      ANGLE.exec(
        half
          .replace(/^[NSEW]|[NSEW]$/, "")
          .trim()
          .replace(",", "."),
      ) ?? [];
    const size =
      Number(minutes) < 60 && Number(seconds) < 60
        ? Math.abs(Number(whole)) + Number(minutes) / 60 + Number(seconds) / 3600
        : Number.NaN;
    return /[-SW]/.test(half) ? -size : size;
  });
  if (values.length !== 2 || values.some(Number.isNaN)) return undefined;
  if (values.some((value) => Math.abs(value) > 360)) return { point: values, isInDegrees: false };
  const isLongitudeFirst = /[EW]/.test(halves[0]) || /[NS]/.test(halves[1]) || Math.abs(values[0]) > 90;
  const point = isLongitudeFirst ? values : values.reverse();
  return Math.abs(point[1]) <= 90 ? { point, isInDegrees: true } : undefined;
}

function halvesOf(text: string): string[] {
  const ways = [
    /^([NSEW].*?)[,;\s]*([NSEW].*)$/,
    /^(.*?[NSEW])[,;\s]*(.*[NSEW])$/,
    /^(.*);(.*)$/,
    /^(.*),\s(.*)$/,
    /^(\S+)\s+(\S+)$/,
    /^([^,]*),([^,]*)$/,
  ];
  return ways.map((way) => way.exec(text)?.slice(1)).find(Boolean) ?? [];
}
