/** Builds the play's view for notebooks as one script, which the engine's widget sends to the page. */
import react from "@vitejs/plugin-react";
import { defineConfig } from "vite";

export default defineConfig({
  plugins: [react()],
  define: { "process.env.NODE_ENV": '"production"' },
  build: {
    outDir: "../../life_engine/runtime/play/built",
    emptyOutDir: true,
    lib: { entry: "src/play/widget.tsx", formats: ["es"], fileName: () => "widget.js" },
    rolldownOptions: { output: { minify: true } },
  },
});
