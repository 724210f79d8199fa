<?xml version="1.0" encoding="UTF-8"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0">
 <networkStructure>
  <nodes>
   <node id="Köln"><coordinates><x>6.9</x><y>50.9</y></coordinates></node>
   <node id="b.1"><coordinates><x>7.1</x><y>50.7</y></coordinates></node>
   <node id="c-2"><coordinates><x>8.7</x><y>50.1</y></coordinates></node>
  </nodes>
  <links>
   <link id="L1">
    <source>Köln</source><target>b.1</target>
    <routingCost>0.5</routingCost><setupCost>100</setupCost>
    <preInstalledModule><capacity>40</capacity><cost>5</cost></preInstalledModule>
    <additionalModules>
     <addModule><capacity>160</capacity><cost>9</cost></addModule>
     <addModule><capacity>40</capacity><cost>3</cost></addModule>
    </additionalModules>
   </link>
   <link id="L2">
    <source>b.1</source><target>c-2</target><setupCost>7</setupCost>
    <additionalModules><addModule><capacity>UNLIMITED</capacity><cost>20</cost></addModule></additionalModules>
   </link>
   <link id="L3"><source>Köln</source><target>b.1</target></link>
  </links>
 </networkStructure>
 <demands>
  <demand id="D1">
   <source>Köln</source><target>c-2</target><routingUnit>4</routingUnit><demandValue>2.5</demandValue>
   <admissiblePaths>
    <admissiblePath id="P1"><linkId>L1</linkId><linkId>L2</linkId></admissiblePath>
    <admissiblePath id="P2"><linkId>L3</linkId><linkId>L2</linkId></admissiblePath>
   </admissiblePaths>
  </demand>
  <demand id="D2">
   <source>Köln</source><target>c-2</target><demandValue>3</demandValue><maxPathLength>2</maxPathLength>
  </demand>
 </demands>
</network>
