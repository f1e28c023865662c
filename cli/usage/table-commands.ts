import type { Command } from 'commander';
import { declareCommand, declareWithRouteFlags } from './declare-command.ts';

export function declareTableCommands(program: Command): void {
  declareWithRouteFlags(program, {
    usage: 'inspect <file>',
    description: 'show how a file or gs:// object would be read and what it would change, without loading it',
    example: 'bqio inspect march.csv --rows',
    load: async () => (await import('../inspect.ts')).inspect,
    usesServices: false,
  })
    .option('--as <object>', "the object's name, which chooses the route (default: the file's base name)")
    .option('--stream <name>', 'read the file as a request to this stream of the config')
    .option('--rows', 'print the converted rows as NDJSON')
    .option('--out <file>', 'write the converted rows to a file');

  declareCommand(program, {
    usage: 'query <sql>',
    description: 'run a GoogleSQL query and print its result',
    example: 'bqio query "SELECT COUNT(*) FROM shop.sales"',
    load: async () => (await import('../query.ts')).query,
  }).option('--csv', 'print the whole result as CSV');

  declareCommand(program, {
    usage: 'tables [dataset]',
    description: "list the project's tables, or one dataset's",
    example: 'bqio tables shop',
    load: async () => (await import('../browse.ts')).tables,
  });

  declareCommand(program, {
    usage: 'schema <table>',
    description: "show a table's columns",
    example: 'bqio schema shop.sales',
    load: async () => (await import('../browse.ts')).schema,
  });

  declareCommand(program, {
    usage: 'cat <object>',
    description: 'print an object, or list those under a path that ends in /',
    example: 'bqio cat gs://exports/pages/',
    load: async () => (await import('../browse.ts')).cat,
  });

  declareCommand(program, {
    usage: 'retype <table> <column> <type>',
    description: "change a column's type, unless a value would not survive",
    example: 'bqio retype shop.customers zip STRING',
    load: async () => (await import('../retype.ts')).retype,
  }).option('--dry-run', 'check the values and say what would be scanned, but change nothing');
}
