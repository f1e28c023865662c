import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cp, mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { Ajv } from 'ajv';
import ts from 'typescript';
import manifest from '../../package.json' with { type: 'json' };
import { readModule } from '../terraform/module.ts';
import { jsonLines, run, useFolder } from '../package/project.ts';
import { install } from './install.ts';

describe('the package, installed outside the checkout', () => {
  const home = useFolder();
  const installed = (path = '') => home.file('node_modules/bqio', path);
  const bqio = (args: string[], cwd = home.path, env = {}) => run(home.file('node_modules/.bin/bqio'), args, cwd, env);
  const read = (path: string) => readFile(home.file(path), 'utf8');
  let next: string[];

  before(async () => {
    await install(home.path);
    await mkdir(home.file('my project'));
    await writeFile(home.file('my project/.gitignore'), 'secrets\nbuild/');
    [{ next }] = jsonLines((await bqio(['init', 'my project', '--json'])).stdout);
  });

  it('starts a project in which the printed steps work', async () => {
    assert.ok(next.slice(1).every((step) => step.startsWith('npx bqio ')));
    const script = next.join(' && ').replaceAll('npx bqio', home.file('node_modules/.bin/bqio'));
    const { status, stdout, stderr } = await run('sh', ['-c', script], home.path);
    assert.equal(status, 0, stderr);
    assert.match(stdout, /Valley +│ +29\.1/);
    assert.match(await read('my project/.gitignore'), /^secrets\nbuild\/\nnode_modules\/\n\.bqio\/\n\.terraform/);
  });

  it("builds the module and the manifest that the project's Terraform root names", async () => {
    const root = home.file('my project/terraform');
    const [call] = (await readModule(root)).module.bqio;
    assert.deepEqual(await readModule(join(root, call.source)), await readModule());
    assert.equal(JSON.parse(await readFile(call.manifest.replace('${path.module}', root), 'utf8')).version, 1);
  });

  it('builds the same bytes from another folder, later, in another time zone', async () => {
    await cp(home.file('my project/bqio.config.ts'), home.file('elsewhere/deeper/bqio.config.ts'));
    const args = ['build', '--config', 'elsewhere/deeper/bqio.config.ts', '--out', 'again'];
    assert.equal((await bqio(args, home.path, { TZ: 'Pacific/Auckland' })).status, 0);
    assert.equal(await read('again/manifest.json'), await read('my project/build/manifest.json'));
  });

  it('carries the licences of the packages that its command has copied', async () => {
    const notices = await readFile(installed('dist/THIRD-PARTY-NOTICES.txt'), 'utf8');
    assert.match(notices, /^@google-cloud\/storage [\d.]+ \(Apache-2.0\)\n\nApache License/m);
    assert.match(notices, /^zod [\d.]+ \(MIT\)\n\nMIT License/m);
  });

  it('overwrites no project', async () => {
    await writeFile(home.file('my project/weather.csv'), 'mine');
    const { status, stderr } = await bqio(['init', 'my project']);
    assert.equal(status, 2);
    assert.match(stderr, /bqio.config.ts exists, so nothing was written/);
    assert.equal(await read('my project/weather.csv'), 'mine');
  });

  it('serves the project with bqio dev', async () => {
    const args = ['dev', '--port', '0', '--json'];
    const dev = spawn(home.file('node_modules/.bin/bqio'), args, { cwd: home.file('my project') });
    const exited = once(dev, 'exit');
    try {
      const [line] = await once(createInterface(dev.stdout), 'line');
      const reply = await fetch(`${JSON.parse(line).streamRows}/readings`, {
        method: 'POST',
        headers: { 'Content-Type': 'application/json' },
        body: '{"station": "Valley", "takenAt": "2024-07-01T12:00:00Z", "temp": 25}',
      });
      assert.deepEqual(await reply.json(), { inserted: 1, failed: [] });
    } finally {
      dev.kill();
      await exited;
    }
  });

  it('verifies the three functions on the local services', async () => {
    const { status, stdout } = await bqio(['verify', '--wait', '40']);
    assert.equal(status, 0, stdout);
    assert.equal(stdout.match(/^passed /gm).length, 28);
    assert.ok(!(await readdir(home.path)).includes('.bqio'));
  });

  it('exports defineConfig, with types that take the starter and catch a mistake', async () => {
    const imported = await run(
      process.execPath,
      ['-e', "import('bqio').then((b) => console.log(b.defineConfig(7)))"],
      home.path,
    );
    assert.equal(imported.stdout, '7\n');

    const starter = await read('my project/bqio.config.ts');
    await writeFile(home.file('right.mts'), starter);
    await writeFile(home.file('wrong.mts'), starter.replace('WRITE_APPEND', 'APPEND'));
    const options = { module: ts.ModuleKind.NodeNext, strict: true, types: [], lib: ['lib.es2023.d.ts'] };
    const program = ts.createProgram([home.file('right.mts'), home.file('wrong.mts')], options);
    const faults = program
      .getSourceFiles()
      .filter(({ fileName }) => fileName.startsWith(home.path))
      .flatMap((file) => program.getSemanticDiagnostics(file))
      .map(({ file, messageText }) => `${file.fileName} ${ts.flattenDiagnosticMessageText(messageText, ' ')}`);
    assert.equal(faults.length, 1, faults.join('\n'));
    assert.match(faults[0], /wrong.mts Type '"APPEND"' is not assignable/);
  });

  it('has a JSON Schema, which describes the settings and refuses what JSON cannot say', async () => {
    const schema = JSON.parse(await readFile(installed(manifest.exports['./config.schema.json']), 'utf8'));
    const fits = new Ajv().compile(schema);
    const route = { to: 'shop.orders', schema: 'id:INTEGER', maxBadRows: '1%' };
    const schedules = { copy: { from: { table: 'shop.orders' }, export: { path: 'orders' } } };
    assert.ok(fits({ $schema: 'config.schema.json', files: { orders: route }, schedules }));
    for (const mistake of [{ writeDisposition: 'APPEND' }, { table: 'a.b' }, { format: 'csv' }, { to: undefined }]) {
      assert.ok(!fits({ files: { orders: { ...route, ...mistake } } }), JSON.stringify(mistake));
    }
    assert.match(schema.properties.files.additionalProperties.properties.match.description, /glob/);
  });
});
