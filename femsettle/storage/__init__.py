"""Results on disk: result.json, its arrays, tables and the files for ParaView."""
