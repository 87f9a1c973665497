import { createTheme, type CSSVariablesResolver } from "@mantine/core";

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
  cursorType: "pointer",
  respectReducedMotion: true,
  headings: {
    fontWeight: "600",
    sizes: { h1: { fontSize: "1.45rem" }, h2: { fontSize: "1.05rem" }, h3: { fontSize: "0.9rem" } },
  },
  components: {
    Card: { defaultProps: { withBorder: true } },
    Badge: { defaultProps: { tt: "none", fw: 600, variant: "default" } },
    Table: { defaultProps: { verticalSpacing: "xs" } },
    Modal: { defaultProps: { closeButtonProps: { "aria-label": "Close" } } },
    ModalHeader: { defaultProps: { role: "presentation" } },
    ModalTitle: { defaultProps: { fw: 600 } },
    Menu: { defaultProps: { position: "bottom-end", shadow: "md", withInitialFocusPlaceholder: false } },
    // Its text would fade into a new colour scheme while its background changes at once, and be unreadable meanwhile.
    SegmentedControl: { styles: { label: { transition: "none" } } },
    Select: { defaultProps: { allowDeselect: false } },
    Drawer: { defaultProps: { closeButtonProps: { "aria-label": "Close" } } },
    DrawerHeader: { defaultProps: { role: "presentation" } },
    DrawerTitle: { defaultProps: { fw: 600 } },
    InputWrapper: { defaultProps: { inputWrapperOrder: ["label", "input", "description", "error"] } },
    Notification: { defaultProps: { withBorder: true, closeButtonProps: { "aria-label": "Close" } } },
  },
});

/** Mantine's own greys and reds are too faint to read: these keep a contrast of 4.5 to 1. */
export const variables: CSSVariablesResolver = () => ({
  variables: {},
  light: {
    "--mantine-color-text": "#1f2328",
    "--mantine-color-dimmed": "#5c636b",
    "--mantine-color-placeholder": "#6b727a",
    "--mantine-color-error": "#b42323",
    "--mantine-color-red-filled": "#c22b2b",
    "--mantine-color-red-filled-hover": "#a82424",
    "--mantine-color-red-text": "#b42323",
    "--mantine-color-yellow-light-color": "#7a4b00",
    "--mantine-color-green-light-color": "#1c6630",
    "--mantine-color-red-light-color": "#a31f1f",
    "--mantine-color-rust-light": "#fbe9df",
    "--mantine-color-rust-light-hover": "#f8dfd3",
    "--mars-page": "#f8f7f5",
    "--mars-good": "#22763a",
    "--mars-warning": "#946000",
  },
  dark: {
    "--mantine-color-text": "#dcdcdc",
    "--mantine-color-dimmed": "#a8a8a8",
    "--mantine-color-placeholder": "#9c9c9c",
    "--mantine-color-error": "#ff9494",
    "--mantine-color-red-filled": "#c22b2b",
    "--mantine-color-red-filled-hover": "#a82424",
    "--mantine-color-red-text": "#ff9494",
    "--mantine-color-anchor": "#eb9871",
    "--mars-page": "#1d1d1d",
    "--mars-good": "#6fcf87",
    "--mars-warning": "#f0c05a",
  },
});

/** For the series of a chart and the layers of a map. */
export const SERIES = ["#cf5420", "#4c8c6b", "#3b76b8", "#9061b0", "#c49a1c", "#6b7280"];
