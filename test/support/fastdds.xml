<?xml version="1.0" encoding="UTF-8"?>
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <!-- Discovery overflows a socket's default buffer, and what is lost takes seconds to come again. -->
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>roomy</transport_id>
      <type>UDPv4</type>
      <receiveBufferSize>4194304</receiveBufferSize>
    </transport_descriptor>
  </transport_descriptors>
  <!-- Listen on UDP only. The tests kill processes, and one that dies with a shared-memory port
       open can leave its peers, or the next process to get that port, deaf. -->
  <participant profile_name="tests" is_default_profile="true">
    <rtps>
      <userTransports><transport_id>roomy</transport_id></userTransports>
      <defaultUnicastLocatorList>
        <locator><udpv4><port>0</port></udpv4></locator>
      </defaultUnicastLocatorList>
    </rtps>
  </participant>
  <!-- A server can hear a new client's request before it has discovered where to answer. It waits
       this long for that, and then drops the answer. The default of 0.1 s is too short under load. -->
  <data_writer profile_name="service">
    <qos>
      <reliability>
        <kind>RELIABLE</kind>
        <max_blocking_time><sec>3</sec></max_blocking_time>
      </reliability>
    </qos>
  </data_writer>
</profiles>
