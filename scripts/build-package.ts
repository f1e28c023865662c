// Builds the library, its types, the command line and the JSON Schema of a config into dist/.
import { rmSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { build } from 'esbuild';
import ts from 'typescript';
import { COMMAND_BUILD } from './command-build.ts';
import { configJsonSchema } from './json-schema.ts';
import { thirdPartyNotices } from './third-party-notices.ts';

rmSync('dist', { recursive: true, force: true });

const { metafile } = await build({ ...COMMAND_BUILD, outdir: 'dist', metafile: true });
writeFileSync('dist/THIRD-PARTY-NOTICES.txt', thirdPartyNotices(metafile));
await build({
  entryPoints: ['shared/index.ts'],
  outdir: 'dist',
  bundle: true,
  format: 'esm',
  target: 'node20',
  logLevel: 'warning',
});

const { config } = ts.readConfigFile('tsconfig.types.json', (path) => ts.sys.readFile(path)) as { config: unknown };
const { fileNames, options } = ts.parseJsonConfigFileContent(config, ts.sys, process.cwd());
const program = ts.createProgram(fileNames, options);
// Only what the public types refer to, which the set gains as each file is written.
const declared = new Set(fileNames);
for (const file of declared) {
  const { diagnostics } = program.emit(program.getSourceFile(file), (path, text) => {
    const imports = ts.preProcessFile(text).importedFiles.map(({ fileName }) => fileName);
    for (const name of imports) if (name.startsWith('.')) declared.add(resolve(dirname(file), name));
    // Only types that a config never meets mention Buffer, and a user should not need Node's types for them.
    ts.sys.writeFile(path, text.replace(/\bBuffer\b/g, 'Uint8Array'));
  });
  if (diagnostics.length > 0) throw new Error(ts.formatDiagnostics(diagnostics, ts.createCompilerHost(options)));
}

writeFileSync('dist/config.schema.json', `${JSON.stringify(configJsonSchema(program), null, 2)}\n`);
