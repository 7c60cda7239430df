<?xml version="1.0" encoding="UTF-8"?>
<!-- A MESSAGE that has only an info body: get-userlist, the release notification or an alert. -->
<scenario name="message">
  <send retrans="500">
    <![CDATA[
      MESSAGE [uri] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:server@[domain]>;tag=[pid]-[call_number]
      To: <sip:gateway@[domain]>
      Call-ID: [call_id]
      CSeq: 1 MESSAGE
      P-Asserted-Identity: <sip:server@[domain]>
      P-Asserted-Service: urn:urn-7:3gpp-service.ims.icsi.[icsi]
      Accept-Contact: *;+g.3gpp.[icsi];require;explicit
      Content-Type: application/vnd.3gpp.[family]-info+xml
      Content-Length: [len]

      <[family]info xmlns="urn:3gpp:ns:[family]Info:1.0"><[family]-Params>[params]</[family]-Params></[family]info>
    ]]>
  </send>
  <recv response="100" optional="true"/>
  <recv response="200"/>
</scenario>
