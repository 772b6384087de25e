// Latitude and longitude on the chart.

const RADIANS = Math.PI / 180;
const WGS84 = { radius_m: 6378137, eccentricity2: 0.00669437999014 };
const STEPS_MINUTES = [0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60, 120, 300, 600];
const POINTS_ON_LINE = 9;

/** Between degrees and the site's metres, which keep range and bearing from the origin true.
 *
 * It works on the sphere that fits WGS 84 at the origin, with north stretched to the meridian's curvature.
 */
export function projection({ latitude_deg, longitude_deg }) {
  const [sine, cosine] = [Math.sin(latitude_deg * RADIANS), Math.cos(latitude_deg * RADIANS)];
  const flattening = 1 - WGS84.eccentricity2 * sine * sine;
  const radius_m = WGS84.radius_m / Math.sqrt(flattening);
  const stretch = (1 - WGS84.eccentricity2) / flattening;
  function toDegrees(x_m, y_m) {
    const [arc, bearing] = [Math.hypot(x_m, y_m) / radius_m, Math.atan2(x_m, y_m)];
    const height = sine * Math.cos(arc) + cosine * Math.sin(arc) * Math.cos(bearing);
    const east = Math.atan2(Math.sin(bearing) * Math.sin(arc) * cosine, Math.cos(arc) - sine * height);
    return [latitude_deg + (Math.asin(height) / RADIANS - latitude_deg) / stretch, longitude_deg + east / RADIANS];
  }
  function toMetres(latitude, longitude) {
    const north = (latitude_deg + (latitude - latitude_deg) * stretch) * RADIANS;
    const east = (longitude - longitude_deg) * RADIANS;
    const x = Math.cos(north) * Math.sin(east);
    const y = cosine * Math.sin(north) - sine * Math.cos(north) * Math.cos(east);
    const chord = Math.hypot(x, y);
    const scale_m = chord ? (radius_m * Math.asin(chord)) / chord : 0;
    return [scale_m * x, scale_m * y];
  }
  return { toDegrees, toMetres };
}

/** Degrees and minutes, as on a bridge. `hemispheres` is "NS" or "EW". */
export function degreesAndMinutes(degrees, hemispheres, decimals) {
  const signed = ((degrees + 540) % 360) - 180;
  const minutes = Number((Math.abs(signed) * 60).toFixed(decimals));
  const rest = (minutes % 60).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0");
  return `${Math.floor(minutes / 60)}°${rest}′${hemispheres[Number(signed < 0)]}`;
}

/** At most so many `parallels` and `meridians` over a box, each as its `text` and its `points` in metres. */
export function graticule({ toDegrees, toMetres }, [west, south, east, north], most) {
  const middle = (west + east) / 2;
  const corners = [west, middle, east].flatMap((x_m) => [south, north].map((y_m) => toDegrees(x_m, y_m)));
  const [latitudes, longitudes] = [0, 1].map((part) => {
    const values = corners.map((corner) => corner[part]);
    return [Math.min(...values), Math.max(...values)];
  });
  function lines([low, high], [from, to], count, hemispheres, place) {
    const step = STEPS_MINUTES.find((each) => each * count >= 60 * (high - low)) ?? 1800;
    const decimals = Math.max(-Math.floor(Math.log10(step)), 0);
    const first = Math.ceil((60 * low) / step);
    return Array.from({ length: Math.floor((60 * high) / step) - first + 1 }, (_, index) => {
      const degrees = ((first + index) * step) / 60;
      const along = (_, point) => place(degrees, from + ((to - from) * point) / (POINTS_ON_LINE - 1));
      const points = Array.from({ length: POINTS_ON_LINE }, along);
      return { text: degreesAndMinutes(degrees, hemispheres, decimals), points };
    });
  }
  return {
    parallels: lines(latitudes, longitudes, most.up, "NS", toMetres),
    meridians: lines(longitudes, latitudes, most.across, "EW", (longitude, latitude) => toMetres(latitude, longitude)),
  };
}
