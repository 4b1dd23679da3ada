/** Each media type, then the file extensions that imply it. */
const TYPES = `
  application/epub+zip epub
  application/gzip gz tgz
  application/java-archive jar
  application/json json map
  application/ld+json jsonld
  application/manifest+json webmanifest
  application/msword doc
  application/pdf pdf
  application/rtf rtf
  application/sql sql
  application/toml toml
  application/vnd.android.package-archive apk
  application/vnd.ms-excel xls
  application/vnd.ms-powerpoint ppt
  application/vnd.oasis.opendocument.presentation odp
  application/vnd.oasis.opendocument.spreadsheet ods
  application/vnd.oasis.opendocument.text odt
  application/vnd.openxmlformats-officedocument.presentationml.presentation pptx
  application/vnd.openxmlformats-officedocument.spreadsheetml.sheet xlsx
  application/vnd.openxmlformats-officedocument.wordprocessingml.document docx
  application/vnd.rar rar
  application/wasm wasm
  application/x-7z-compressed 7z
  application/x-bzip2 bz2
  application/x-ndjson ndjson
  application/x-tar tar
  application/x-xz xz
  application/xhtml+xml xhtml
  application/xml xml
  application/yaml yaml yml
  application/zip zip
  application/zstd zst
  audio/aac aac
  audio/flac flac
  audio/mp4 m4a
  audio/mpeg mp3
  audio/ogg ogg oga opus
  audio/wav wav
  font/otf otf
  font/ttf ttf
  font/woff woff
  font/woff2 woff2
  image/avif avif
  image/bmp bmp
  image/gif gif
  image/heic heic
  image/jpeg jpg jpeg
  image/png png
  image/svg+xml svg
  image/tiff tif tiff
  image/vnd.microsoft.icon ico
  image/webp webp
  message/rfc822 eml
  text/calendar ics
  text/css css
  text/csv csv
  text/html html htm
  text/javascript js mjs cjs
  text/markdown md markdown
  text/plain txt text log
  text/tab-separated-values tsv
  text/vtt vtt
  video/mp4 mp4 m4v
  video/mpeg mpg mpeg
  video/ogg ogv
  video/quicktime mov
  video/webm webm
  video/x-matroska mkv
  video/x-msvideo avi`;

let byExtension: Map<string, string> | undefined;

/** The media type that a file name's extension implies, or that of plain bytes. */
export function mimeTypeOf(filename: string): string {
  byExtension ??= new Map(
    TYPES.split("\n").flatMap((line) => {
      const [type, ...extensions] = line.trim().split(" ");
      return extensions.map((extension) => [`.${extension}`, type] as const);
    }),
  );
  return byExtension.get(filename.slice(filename.lastIndexOf(".")).toLowerCase()) ?? "application/octet-stream";
}
