import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { CLI, useProject } from './project.ts';

describe("the process of a command's local services", () => {
  const project = useProject();
  before(() =>
    project.write({
      'one.csv': 'id\n1\n',
      // With HOLD set, the first record waits until the command's input ends.
      'bqio.config.ts': `
        import { readFileSync } from 'node:fs';
        const format = (row) => {
          if (process.env.HOLD) console.error('converting'), readFileSync(0);
          return row;
        };
        export default { files: { f: { match: '**', to: 'd.t', format } } };`,
    }),
  );
  beforeEach(() => rmSync(project.path('.bqio'), { recursive: true, force: true }));

  async function heldLoad() {
    const options = { cwd: project.path(''), env: { ...project.env, HOLD: '1' }, detached: true };
    const load = spawn(process.execPath, [CLI, 'load', 'one.csv'], options);
    await once(load.stderr, 'data');
    let said = '';
    load.stderr.on('data', (text) => (said += text));
    // The services share the command's stderr, so this waits for both to end.
    const ended = once(load, 'close').then(([status]) => ({ status, said }));
    return { load, ended };
  }

  async function assertBackfillLoadsOnce() {
    assert.equal((await project.bqio('backfill')).status, 0);
    assert.deepEqual(await project.query('SELECT id FROM d.t'), [{ id: '1' }]);
  }

  it('ends when the command is killed, and frees the data folder', async () => {
    const { load, ended } = await heldLoad();
    load.kill('SIGKILL');
    await ended;
    assert.deepEqual(await project.query('SELECT 1 AS n'), [{ n: '1' }]);
  });

  it("is no fault when a terminal's Ctrl-C ends both", async () => {
    const { load, ended } = await heldLoad();
    process.kill(-load.pid, 'SIGINT');
    load.stdin.end();
    const { status, said } = await ended;
    assert.equal(status, 130);
    assert.doesNotMatch(said, /services ended/);
    await assertBackfillLoadsOnce();
  });

  it('ends the command if it is killed itself, with a remedy that works', async () => {
    const { load, ended } = await heldLoad();
    process.kill(Number(execFileSync('pgrep', ['-P', String(load.pid), '-f', 'serve-command'])), 'SIGKILL');
    load.stdin.end();
    const { status, said } = await ended;
    assert.equal(status, 1);
    assert.match(said, /The local services ended with SIGKILL.*bqio backfill/);
    await assertBackfillLoadsOnce();
  });

  it('waits for a command that is using the folder, and then sees its rows', async () => {
    const { load, ended } = await heldLoad();
    const query = spawn(process.execPath, [CLI, 'query', 'SELECT id FROM d.t', '--json'], { cwd: project.path('') });
    assert.match(String(await once(query.stderr, 'data')), /Waiting for another bqio command/);
    load.stdin.end();
    assert.equal((await ended).status, 0);
    assert.deepEqual(JSON.parse((await query.stdout.toArray()).join('')), { id: '1' });
  });

  it('passes on why it could not start', async () => {
    project.write({ '.bqio': 'a file, where a folder should be' });
    const { status, stderr } = await project.bqio('query', 'SELECT 1');
    assert.equal(status, 1);
    assert.match(stderr, /^E[A-Z]+: .*\.bqio/);
  });
});
