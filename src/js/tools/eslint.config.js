import js from "@eslint/js";
import globals from "globals";
import typescript from "typescript-eslint";

export default [
    js.configs.recommended,
    { files: ["**/*.js"], languageOptions: { globals: { ...globals.node, ...globals.browser } } },
    ...typescript.configs.strictTypeChecked.map((config) => ({
        ...config,
        files: ["src/js/lib/*.ts"],
    })),
    {
        files: ["src/js/lib/*.ts"],
        languageOptions: {
            parserOptions: { project: "src/js/tsconfig.json", tsconfigRootDir: process.cwd() },
        },
    },
];
