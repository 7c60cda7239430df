name: Unicode forms and invisible marks make no difference to keys, values, labels, aliases or an agreement
systems:
  - id: a
    users:
      disp: {rights: all, aliases: ["sip:fu%CC%88hrung@a.example"]}
  - id: b
    partners: {a: {attributes: ["r\u00f4le"]}}
    labels: {"Ho\u0308he": {attributes: {unit: ["\u202a7\u202c"]}}}
    users:
      bob: {attributes: {"ro\u0302le": ["\ufeffmedic"], unit: ["7"]}, aliases: ["sip:sa%CC%88nger.1@b.example"]}
      ben: {attributes: {"r\u00f4le": [cook]}}
steps:
  - start:
      by: disp
      alias: "sip:f%C3%BChrung@a.example"
      criteria:
        attributes: {"ro\u0302le": ["medic\u200b"]}
        labels: ["H\u00f6he"]
        functional_aliases: ["sip:s\u00e4nger.*@b.example"]
  - expect: {result: ok, joined: [disp, bob]}
