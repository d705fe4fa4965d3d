/** As `VISIBLE` in `every-setting.ts`, for the settings that place files. */
export const PLACING = {};
