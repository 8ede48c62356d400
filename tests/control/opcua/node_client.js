// Browses, subscribes and calls with node-opcua, and prints what it saw as JSON on its last line.
const ua = require("node-opcua-client");

async function find(session, start, ...names) {
  let node = start;
  for (const name of names) {
    const { references } = await session.browse({ nodeId: node, resultMask: 63, browseDirection: 0 });
    node = references.find((each) => each.browseName.name === name).nodeId;
  }
  return node;
}

async function update(session) {
  const element = await find(session, "i=85", "ProductGroupSet", "PointProductGroupSet", "W1");
  const smi = await find(session, element, "SMI");
  const item = await find(session, smi, "safety_data");
  const file = await find(session, item, "PreloadFile");
  const read = async (...path) => (await session.read({ nodeId: await find(session, ...path) })).value.value;
  const call = async (objectId, name, ...inputArguments) =>
    session.call({ objectId, methodId: await find(session, objectId, name), inputArguments });

  const subscription = await session.createSubscription2({ requestedPublishingInterval: 20, publishingEnabled: true });
  const watched = { nodeId: await find(session, item, "ActivationState"), attributeId: ua.AttributeIds.Value };
  const monitor = ua.ClientMonitoredItem.create(subscription, watched, { samplingInterval: 0, queueSize: 100 });
  const activation = [];
  const activated = new Promise((done) =>
    monitor.on("changed", (data) => activation.push(data.value.value) === 4 && done()),
  );
  await new Promise((done) => monitor.once("initialized", done));

  const early = (await call(item, "Activate")).statusCode.name;
  await call(smi, "RegistrationsReady");
  const [handle] = (await call(file, "Open", { dataType: "Byte", value: 6 })).outputArguments;
  await call(file, "Write", handle, { dataType: "ByteString", value: Buffer.from("abc") });
  await call(file, "Close", handle);
  await call(item, "Activate");
  await activated;
  const css = (await read(item, "CurrentChecksum")).toString("hex");
  return { position: await read(element, "Position"), early, activation, css };
}

ua.OPCUAClient.create({ endpointMustExist: false, connectionStrategy: { maxRetry: 0 } })
  .withSessionAsync(process.argv[2], update)
  .then((seen) => process.stdout.write(`\n${JSON.stringify(seen)}\n`, () => process.exit(0)));
