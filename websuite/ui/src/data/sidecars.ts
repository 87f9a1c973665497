/** Which of the files that a user chose belong together. */

const SIDECAR = /\.(dbf|shx|prj|cpg|tfw|tiff?w|pgw|pngw|jgw|jpe?gw|bpw|bmpw|gfw|wld|aux\.xml|msk|dat|map|id|mid)$/i;
const APPENDED = /\.(aux\.xml|msk)$/i; // follows a raster's whole name
const RASTER = /\.(asc|tiff?|png|jpe?g|bmp|gif)(\.gz|\.bz2)?$/i;
const INDEX = /\.(sbn|sbx|qix|qpj|qmd|ovr|ind|gfs|xsd|idx|shp\.xml|tiff?\.xml)$/i; // what desktop GIS leaves beside a file

/** Each file with its sidecars. Sidecars without a file stay together, for the server to say what is missing. */
export function datasetsOf(dropped: File[]): File[][] {
  const stem = (file: File) => file.name.replace(/(\.[^.]*\.(gz|bz2)|\.[^.]*)$/i, "").toLowerCase();
  const belongs = (sidecar: File, { name }: File) =>
    [name, name.replace(/\.(gz|bz2)$/i, "")].some(
      (each) => each.toLowerCase() === sidecar.name.replace(APPENDED, "").toLowerCase(),
    );
  const files = dropped.some((file) => !INDEX.test(file.name))
    ? dropped.filter((file) => !INDEX.test(file.name))
    : dropped;
  const isShapefile = (file: File) => /\.shp$/i.test(file.name);
  const groups = files.filter((file) => !SIDECAR.test(file.name)).map((file) => [file]);
  for (const sidecar of files.filter((file) => SIDECAR.test(file.name))) {
    const named = groups.filter(([file]) =>
      APPENDED.test(sidecar.name) ? belongs(sidecar, file!) : stem(file!) === stem(sidecar),
    );
    const raster = named.find(([file]) => RASTER.test(file!.name));
    const shapefile = named.find(([file]) => isShapefile(file!));
    const mapInfo = named.find(([file]) => (/\.mid$/i.test(sidecar.name) ? /\.mif$/i : /\.tab$/i).test(file!.name));
    const owner =
      (/\.(dat|map|id|mid)$/i.test(sidecar.name)
        ? mapInfo
        : /w(ld)?$/i.test(sidecar.name)
          ? raster
          : (shapefile ?? raster)) ?? named[0];
    if (owner) owner.push(sidecar);
    else groups.push([sidecar]);
  }
  return groups;
}
