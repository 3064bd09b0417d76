// usage: build.js VERSION WASM_DIRECTORY PACKAGE_DIRECTORY
//
// Writes the package's scripts beside the declarations that tsc has left there:
//
//   index.js, websocket.js   ES modules, which share core.js
//   decode.js                an ES module that stands alone, with the smaller WebAssembly
//   cjs/                     the same as CommonJS
//   ctxz.global.js           a classic script, which defines the global `ctxz`
import { copyFileSync, mkdirSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { build, transform } from "esbuild";

const [version, wasmDirectory, outdir] = process.argv.slice(2);
const LIBRARY = "src/js/lib";

/**
 * The module that lib/embedded.d.ts declares.
 * @param {string} name
 * @returns {import("esbuild").Plugin}
 */
function embed(name) {
    const hex = readFileSync(`${wasmDirectory}/${name}`, "hex");
    const contents = `export const moduleHex = "${hex}";
        export const moduleName = "${name}";
        export const libraryVersion = ${JSON.stringify(version)};`;
    return {
        name,
        setup(builder) {
            builder.onResolve({ filter: /\/embedded\.js$/ }, () => ({
                path: name,
                namespace: "wasm",
            }));
            builder.onLoad({ filter: /./, namespace: "wasm" }, () => ({ contents }));
        },
    };
}

const common = { bundle: true, target: "es2022", logLevel: "warning" };
await build({
    ...common,
    entryPoints: [`${LIBRARY}/index.ts`, `${LIBRARY}/websocket.ts`],
    format: "esm",
    splitting: true,
    chunkNames: "core",
    plugins: [embed("ctxz.wasm")],
    outdir,
});
await build({
    ...common,
    entryPoints: [`${LIBRARY}/decode.ts`],
    format: "esm",
    plugins: [embed("decode.wasm")],
    outdir,
});

mkdirSync(`${outdir}/cjs`);
writeFileSync(`${outdir}/cjs/package.json`, '{ "type": "commonjs" }\n');
for (const name of readdirSync(outdir)) {
    const [from, to] = [`${outdir}/${name}`, `${outdir}/cjs/${name}`];
    if (name.endsWith(".d.ts")) copyFileSync(from, to);
    if (!name.endsWith(".js")) continue;
    const { code } = await transform(readFileSync(from), { format: "cjs", platform: "node" });
    writeFileSync(to, `"use strict";\n${code}`);
}

await build({
    ...common,
    stdin: {
        contents: 'export * from "./index.ts"; export * from "./websocket.ts";',
        resolveDir: LIBRARY,
    },
    format: "iife",
    globalName: "ctxz",
    plugins: [embed("ctxz.wasm")],
    outfile: `${outdir}/ctxz.global.js`,
});
