import reactHooks from "eslint-plugin-react-hooks";
import { defineConfig } from "eslint/config";
import typescript from "typescript-eslint";

export default defineConfig(
  { ignores: ["src/api/schema.d.ts"] },
  typescript.configs.recommendedTypeChecked,
  reactHooks.configs.flat.recommended,
  {
    rules: {
      "no-restricted-imports": [
        "error",
        { name: "@mantine/core", importNames: ["NumberInput"], message: "It reads 1,000 as 1. Use shell/NumberInput." },
      ],
    },
  },
  { languageOptions: { parserOptions: { projectService: true } } },
);
