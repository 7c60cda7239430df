<?xml version="1.0" encoding="UTF-8"?>
<!-- Subscribes to the conference event, and logs each NOTIFY up to the last. -->
<scenario name="subscribe">
  <send retrans="500">
    <![CDATA[
      SUBSCRIBE [uri] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:server@[domain]>;tag=[pid]-[call_number]
      To: <sip:gateway@[domain]>
      Call-ID: [call_id]
      CSeq: 1 SUBSCRIBE
      P-Asserted-Identity: <sip:server@[domain]>
      P-Asserted-Service: urn:urn-7:3gpp-service.ims.icsi.[icsi]
      Accept-Contact: *;+g.3gpp.[icsi];require;explicit
      Contact: <sip:session@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.[icsi][focus]
      Event: conference
      Accept: application/conference-info+xml
      Expires: 600
      Content-Type: application/vnd.3gpp.[family]-info+xml
      Content-Length: [len]

      <[family]info xmlns="urn:3gpp:ns:[family]Info:1.0"><[family]-Params>[params]</[family]-Params></[family]info>
    ]]>
  </send>
  <recv response="100" optional="true"/>
  <recv response="200">
    <action>
      <ereg regexp="600" search_in="hdr" header="Expires:" check_it="true" assign_to="seen"/>
    </action>
  </recv>
  <label id="subscribed"/>
  <recv request="NOTIFY">
    <action>
      <ereg regexp="conference" search_in="hdr" header="Event:" check_it="true" assign_to="seen"/>
      <ereg regexp="[a-z]+" search_in="hdr" header="Subscription-State:" check_it="true" assign_to="state"/>
      <strcmp variable="state" value="terminated" assign_to="difference"/>
      <test variable="difference" compare="not_equal" value="0" assign_to="active"/>
      <ereg regexp=".*" search_in="msg" assign_to="whole"/>
      <log message="[$whole]"/>
    </action>
  </recv>
  <send test="active" next="subscribed">
    <![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:]
      [last_Call-ID:]
      [last_CSeq:]
      Content-Length: 0
    ]]>
  </send>
</scenario>
