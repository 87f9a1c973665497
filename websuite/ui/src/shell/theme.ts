import { createTheme } from "@mantine/core";

export const theme = createTheme({
  primaryColor: "rust",
  primaryShade: 7,
  colors: {
    rust: [
      "#fdf1ea",
      "#f8dfd3",
      "#f1bda4",
      "#eb9871",
      "#e57947",
      "#e2652c",
      "#cf5420",
      "#b8461b",
      "#a03b15",
      "#8b300d",
    ],
  },
  defaultRadius: "md",
  headings: { fontWeight: "600", sizes: { h1: { fontSize: "1.5rem" }, h2: { fontSize: "1.1rem" } } },
  components: { Card: { defaultProps: { withBorder: true } } },
});

/** For the series of a chart and the layers of a map. */
export const SERIES = ["#cf5420", "#4c8c6b", "#3b76b8", "#9061b0", "#c49a1c", "#6b7280"];
