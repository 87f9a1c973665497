/** Colours for the three languages of automata. */
import { StreamLanguage } from "@codemirror/language";

const WORDS = {
  hca: `automaton in neighbours neighbors neighbour neighbor edges wrap tolerance longest step parameter raster series from
    to default column continuous discrete one of let event phase output indicator warn unless somewhere when on go signal
    if then else and or not where`,
  fire: `fire fuel map terrain ignition regrows after moisture wind speed direction from column in measured doubles the
    spread every slope ignite at centre center code codes to spreads burns for goes out`,
  veg: `vegetation terrain plant map rain from column in measured soil holds starts with dries by per plants start on of the
    cells grow up to drink wilt below and recover above wilting lose seed their neighbours neighbors seedlings weigh`,
};

export function automatonLanguage(path: string) {
  const ending = path.split(".").at(-1)!.toLowerCase() as keyof typeof WORDS;
  const keywords = new Set(WORDS[ending].split(/\s+/));
  return StreamLanguage.define({
    languageData: { commentTokens: { line: "#" } },
    token(stream) {
      if (stream.match(/^#.*/)) return "comment";
      if (stream.match(/^"[^"]*"?/)) return "string";
      if (stream.match(/^(\d[\d_]*\.?\d*|\.\d+)(e[+-]?\d+)?/i)) return "number";
      if (stream.match(/^\w+'/)) return "className";
      if (stream.match(/^\w+/)) return keywords.has(stream.current()) ? "keyword" : null;
      stream.next();
      return null;
    },
  });
}
